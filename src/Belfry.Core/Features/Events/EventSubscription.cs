using System.Diagnostics.CodeAnalysis;
using System.Threading.Channels;
using Belfry.Events;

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
        while (await WaitToReadAsync(cancellationToken))
        {
            while (TryRead(out var next))
            {
                yield return next;
            }
        }
    }

    /// <summary>With <see cref="TryRead"/>, for a reader that works in batches: true once an event waits, and false at the end.</summary>
    /// <exception cref="BelfryException">The reader fell too far behind, and has had all that fitted.</exception>
    public ValueTask<bool> WaitToReadAsync(CancellationToken cancellationToken = default) => _events.Reader.WaitToReadAsync(cancellationToken);

    /// <summary>Takes the next event if one is waiting.</summary>
    public bool TryRead([NotNullWhen(true)] out BelfryEvent? next)
    {
        if (!_events.Reader.TryRead(out next))
        {
            return false;
        }

        Interlocked.Add(ref _bytes, -SizeOf(next));
        return true;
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
