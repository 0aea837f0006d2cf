using System.Collections.Immutable;
using Belfry.Sessions;
using Microsoft.Extensions.Options;

namespace Belfry.Events;

/// <summary>Copies lifecycle events to whoever watches. With no watcher, raising one allocates nothing.</summary>
internal sealed class EventFeed(IOptions<BelfryOptions> options)
{
    private ImmutableArray<EventSubscription> _watchers = [];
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

    /// <summary>Only queues, so it is safe under a lock and on an event loop.</summary>
    public void Raise(BelfryEventType type, Session? session, string? channel = null, byte[]? data = null)
    {
        BelfryEvent? raised = null;
        foreach (var watcher in _watchers)
        {
            watcher.Add(raised ??= new BelfryEvent { Type = type, ClientId = session?.Id, Channel = channel, Json = data });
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
}
