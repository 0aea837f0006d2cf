using System.Collections.Concurrent;
using Belfry.Access;
using Belfry.Channels;
using Belfry.Engines;
using Belfry.Events;
using Belfry.Hooks;
using Belfry.Messages;
using Belfry.Sessions;
using Belfry.Time;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;

namespace Belfry;

/// <summary>What every door talks to. It holds the sessions and applies the rules; it knows no sockets and no HTTP.</summary>
internal sealed partial class Broker(
    IOptions<BelfryOptions> options, Dispatcher dispatcher, IEngine engine, AccessPolicy access, HookPipeline hooks,
    EventFeed events, AlarmClock clock, ILogger<Broker> logger)
{
    private readonly ConcurrentDictionary<string, Session> _sessions = new(StringComparer.Ordinal);
    private readonly ConcurrentQueue<Lane> _lanes = new();
    private volatile bool _stopping;

    public BelfryOptions Options { get; } = options.Value;

    public LimitOptions Limits { get; } = options.Value.Limits;

    public SubscriptionIndex Index => dispatcher.Index;

    public HookPipeline Hooks => hooks;

    public EventFeed Events => events;

    public AlarmClock Clock => clock;

    public bool IsStopping => _stopping;

    public int SessionCount => _sessions.Count;

    public Lane CreateLane(Action<IThreadPoolWorkItem> schedule)
    {
        var lane = new Lane(schedule, Limits);
        _lanes.Enqueue(lane);
        return lane;
    }

    public Session? Find(string id) => _sessions.GetValueOrDefault(id);

    public Refusal? Open(Session session)
    {
        _sessions[session.Id] = session;
        events.Raise(BelfryEventType.Connect, session);

        // Checked after adding: a stop that began meanwhile then either sees the session or is seen here.
        if (_stopping)
        {
            session.Close(SessionEnd.Shutdown);
            return Refusal.Stopping;
        }

        return null;
    }

    /// <summary>Subscribes to all of the patterns or none.</summary>
    public Refusal? Subscribe(Session session, Caller caller, params ReadOnlySpan<string> patterns)
    {
        foreach (var pattern in patterns)
        {
            if ((ChannelName.Check(pattern, mayBePattern: true, Limits) ?? access.CheckSubscribe(caller, pattern)) is { } refusal)
            {
                return refusal;
            }
        }

        return session.Subscribe(patterns);
    }

    /// <summary>Removes all of the subscriptions or none. One that the session does not have is no error.</summary>
    public static Refusal? Unsubscribe(Session session, params ReadOnlySpan<string> patterns)
    {
        foreach (var pattern in patterns)
        {
            if (AccessPolicy.CheckReserved(session.Caller, pattern) is { } refusal)
            {
                return refusal;
            }
        }

        foreach (var pattern in patterns)
        {
            session.Unsubscribe(pattern);
        }

        return null;
    }

    /// <summary>Publishes a message that has passed the incoming hooks.</summary>
    public async ValueTask<Refusal?> PublishAsync(Message message, Caller caller, Session? session)
    {
        var refusal = _stopping ? Refusal.Stopping
            : ChannelName.Check(message.Channel, mayBePattern: false, Limits) ?? access.CheckPublish(caller, message.Channel);
        if (refusal is null)
        {
            events.Raise(BelfryEventType.Publish, session, message.Channel, message.Data);
            await engine.PublishAsync(message);
        }

        return refusal;
    }

    /// <summary>Refuses new work, lets accepted messages reach their sessions' queues, and then ends every session.</summary>
    public async Task StopAsync(CancellationToken giveUp)
    {
        _stopping = true;
        try
        {
            await Task.WhenAll(_lanes.Select(lane => lane.SettleAsync())).WaitAsync(giveUp);
            await Task.WhenAll(_sessions.Values.Select(CloseWhenSettledAsync)).WaitAsync(giveUp);
        }
        catch (OperationCanceledException)
        {
            foreach (var session in _sessions.Values)
            {
                session.Close(SessionEnd.Shutdown);
            }
        }

        events.Complete();

        static async Task CloseWhenSettledAsync(Session session)
        {
            await session.HooksSettled;
            session.Close(SessionEnd.Shutdown);
        }
    }

    /// <summary>Called by a session as it ends.</summary>
    public void Forget(Session session, SessionEnd end)
    {
        if (_sessions.TryRemove(session.Id, out _))
        {
            events.Raise(BelfryEventType.Disconnect, session);
        }

        if (end.Cause == EndCause.TooSlow)
        {
            LogTooSlow(end.Text);
        }
    }

    [LoggerMessage(LogLevel.Warning, "A session was ended. {Reason}.")]
    private partial void LogTooSlow(string reason);
}
