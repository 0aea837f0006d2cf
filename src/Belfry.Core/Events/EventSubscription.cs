using System.Threading.Channels;
using Belfry.Events;
using Belfry.Sessions;

namespace Belfry;

/// <summary>
/// The node's events, in order, from the moment that the stream was made until the server stops. If its reader falls
/// more than <see cref="LimitOptions.MaxQueueBytes"/> behind, the stream ends with a <see cref="BelfryException"/>.
/// </summary>
public sealed class EventSubscription : IAsyncEnumerable<BelfryEvent>, IDisposable
{
    private readonly Channel<BelfryEvent> _events = Channel.CreateUnbounded<BelfryEvent>();
    private readonly EventFeed _feed;
    private readonly LimitOptions _limits;
    private long _bytes;

    internal EventSubscription(EventFeed feed, LimitOptions limits)
    {
        _feed = feed;
        _limits = limits;
    }

    /// <summary>Reads the events. Leaving the loop ends the stream.</summary>
    public async IAsyncEnumerator<BelfryEvent> GetAsyncEnumerator(CancellationToken cancellationToken = default)
    {
        using var _ = this;
        await foreach (var next in _events.Reader.ReadAllAsync(cancellationToken))
        {
            Interlocked.Add(ref _bytes, -SizeOf(next));
            yield return next;
        }
    }

    /// <summary>Ends the stream.</summary>
    public void Dispose() => Complete(null);

    internal void Add(BelfryEvent next)
    {
        if (Interlocked.Add(ref _bytes, SizeOf(next)) > _limits.MaxQueueBytes)
        {
            Complete(new BelfryException(SessionEnd.TooSlow(_limits).Text));
        }

        _events.Writer.TryWrite(next);
    }

    private static int SizeOf(BelfryEvent next) => 64 + next.Json.Length;

    private void Complete(Exception? error)
    {
        _events.Writer.TryComplete(error);
        _feed.Remove(this);
    }
}
