using System.Collections.Concurrent;
using Belfry.Access;
using Belfry.Channels;
using Belfry.Engines;
using Belfry.Events;
using Belfry.Hooks;
using Belfry.Presence;
using Belfry.Sessions;
using Belfry.Telemetry;
using Belfry.Time;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;

namespace Belfry;

/// <summary>This node's sessions, and the parts of the broker that they all use. It knows no sockets and no HTTP.</summary>
internal sealed partial class Broker(
    IOptions<BelfryOptions> options, Dispatcher dispatcher, AccessPolicy access, Seats seats, HookPipeline hooks, EventFeed events,
    AlarmClock clock, TimeProvider time, Totals totals, Timings timings, ILogger<Broker> logger, ICluster? cluster = null)
{
    private readonly ConcurrentDictionary<string, Session> _sessions = new(StringComparer.Ordinal);
    private volatile bool _stopping;

    public BelfryOptions Options { get; } = options.Value;

    public LimitOptions Limits { get; } = options.Value.Limits;

    public SubscriptionIndex Index => dispatcher.Index;

    public UserSpellings Spellings => dispatcher.Spellings;

    public HookPipeline Hooks => hooks;

    public EventFeed Events => events;

    public AccessPolicy Access => access;

    public Seats Seats => seats;

    public AlarmClock Clock => clock;

    public TimeProvider Time => time;

    public Totals Totals => totals;

    public Timings Timings => timings;

    /// <summary>Null on a single node.</summary>
    public ICluster? Cluster => cluster;

    /// <summary>Whether the node is handing its clients to others. It takes no new ones, but still serves those it has.</summary>
    public bool IsDraining { get; set; }

    public bool IsStopping => _stopping;

    public int SessionCount => _sessions.Count;

    public IEnumerable<Session> Sessions => _sessions.Select(entry => entry.Value);

    public IEnumerable<Session> SessionsOf(string userId) => Index.SessionsOf(SubscriptionIndex.KeyOfUser(userId));

    public Lane CreateLane(Action<IThreadPoolWorkItem> schedule) => new(schedule, Limits);

    /// <inheritdoc cref="ICluster.ListenAsync"/>
    public Task ListenAsync(string pattern) => cluster is null ? Task.CompletedTask : Task.WhenAll(Spellings.Sources(pattern).Select(cluster.ListenAsync));

    public Session? Find(string id) => _sessions.GetValueOrDefault(id);

    public Refusal? Open(Session session)
    {
        // A session that is back from another node may replace its own former copy, which is then never counted as ended.
        var replaces = _sessions.TryGetValue(session.Id, out var former) && _sessions.TryUpdate(session.Id, session, former);
        if (!replaces)
        {
            _sessions[session.Id] = session;
            totals.CountOpened(session);
        }

        events.Raise(BelfryEventType.Connect, session);

        // Checked after adding: a stop that began meanwhile then either sees the session or is seen here.
        if (_stopping)
        {
            session.Close(SessionEnd.Shutdown);
            return Refusal.Stopping;
        }

        return null;
    }

    /// <summary>Refuses new sessions and messages from now on.</summary>
    public void BeginStopping() => _stopping = true;

    /// <summary>Lets accepted messages reach their sessions' queues, and then ends every session.</summary>
    public async Task StopAsync(CancellationToken giveUp)
    {
        try
        {
            await Task.WhenAll(_sessions.Values.Select(CloseWhenSettledAsync)).WaitAsync(giveUp);
        }
        catch (OperationCanceledException)
        {
            foreach (var session in _sessions.Values)
            {
                session.Close(SessionEnd.Shutdown);
            }
        }

        static async Task CloseWhenSettledAsync(Session session)
        {
            await session.SettleAsync();
            session.Close(SessionEnd.Shutdown);
        }
    }

    /// <summary>Called by a session as it ends.</summary>
    public void Forget(Session session, SessionEnd end)
    {
        if (_sessions.TryRemove(KeyValuePair.Create(session.Id, session)))
        {
            totals.CountEnded(session, end);
            events.Raise(BelfryEventType.Disconnect, session);
        }

        if (end.Cause == EndCause.TooSlow)
        {
            ReportTooSlow(session, end);
        }
    }

    /// <summary>Logs a slow client. One that does not read its own replies may have no session, and has no channel to blame.</summary>
    public void ReportTooSlow(Session? session, SessionEnd end) =>
        LogTooSlow(session?.PublicId ?? "(no session)", session?.UserId ?? "(anonymous)", end.Channel ?? "(no channel)", end.Text);

    /// <summary>Ends a session that the server can no longer serve in full.</summary>
    public void Fail(Session session, Exception error)
    {
        session.Close(new SessionEnd(EndCause.Failed, error is EngineException ? error.Message : "The server failed"));
        if (!_stopping)
        {
            LogFailed(error, session.PublicId);
        }
    }

    [LoggerMessage(LogLevel.Warning, "Connection {Connection} of user {User} was ended at a message on {Channel}. {Reason}.")]
    private partial void LogTooSlow(string connection, string user, string channel, string reason);

    [LoggerMessage(LogLevel.Warning, "Connection {Connection} was ended because serving it failed.")]
    private partial void LogFailed(Exception error, string connection);
}
