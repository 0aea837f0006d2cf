using System.Collections.Immutable;
using Belfry.Sessions;
using Microsoft.Extensions.Options;

namespace Belfry.Events;

/// <summary>Copies lifecycle events to whoever watches. With no watcher, raising one allocates nothing.</summary>
internal sealed class EventFeed(IOptions<BelfryOptions> options, RuleSet rules) : ISessionObserver
{
    private ImmutableArray<EventSubscription> _watchers = [];
    private Action<BelfryEvent>? _listeners;
    private int _typesListenedTo;
    private volatile bool _completed;

    public EventSubscription Watch()
    {
        var stream = new EventSubscription(this, options.Value.Limits);
        ImmutableInterlocked.Update(ref _watchers, watchers => watchers.Add(stream));
        if (_completed)
        {
            stream.Dispose();
        }

        return stream;
    }

    public void Remove(EventSubscription stream) => ImmutableInterlocked.Update(ref _watchers, watchers => watchers.Remove(stream));

    /// <summary>Adds a part of the broker that is told of each event as it happens, under locks: it must only queue.</summary>
    public void Listen(IEnumerable<BelfryEventType> types, Action<BelfryEvent> listener)
    {
        var wanted = types.Aggregate(0, (bits, type) => bits | BitOf(type));
        _typesListenedTo |= wanted;
        _listeners += raised =>
        {
            if ((wanted & BitOf(raised.Type)) != 0)
            {
                listener(raised);
            }
        };
    }

    public bool IsWanted(BelfryEventType type) => !_watchers.IsEmpty || (_typesListenedTo & BitOf(type)) != 0;

    /// <summary>Only queues, so it is safe under a lock and on an event loop.</summary>
    public void Raise(BelfryEventType type, ISessionInfo? session, string? channel = null, byte[]? data = null, string? userId = null)
    {
        // A session's own channel is for that session alone.
        if (!IsWanted(type) || ChannelName.IsOwn(channel))
        {
            return;
        }

        var raised = new BelfryEvent
        {
            Type = type,
            ClientId = session?.Id,
            ConnectionId = session?.PublicId,
            UserId = userId ?? session?.Identity?.UserId,
            Channel = channel,
            Json = data,
            Info = session?.Identity?.Info,
            IsInProcess = session?.Caller.IsServer == true,
        };
        _listeners?.Invoke(raised);
        foreach (var watcher in _watchers)
        {
            watcher.Add(raised);
        }
    }

    public void Complete()
    {
        _completed = true;
        foreach (var watcher in _watchers)
        {
            watcher.Dispose();
        }
    }

    public void OnOpened(Session session) => RaiseFor(session, BelfryEventType.Connect, null);

    public void OnSubscribed(Session session, Subscription subscription) => RaiseFor(session, BelfryEventType.Subscribe, subscription.Pattern);

    public void OnUnsubscribed(Session session, Subscription subscription) => RaiseFor(session, BelfryEventType.Unsubscribe, subscription.Pattern);

    public void OnEnded(Session session) => RaiseFor(session, BelfryEventType.Disconnect, null);

    private static int BitOf(BelfryEventType type) => 1 << (int)type;

    private void RaiseFor(Session session, BelfryEventType type, string? pattern)
    {
        if (!session.IsMoving)
        {
            Raise(type, session, pattern is null ? null : rules.Spellings.Canonical(pattern));
        }
    }
}
