using System.Text.Json;
using Belfry.Sessions;

namespace Belfry;

/// <summary>
/// The messages of an in-process subscription, in order. The loop ends when the server stops. A reader that falls more
/// than <see cref="LimitOptions.MaxQueueBytes"/> behind gets a <see cref="BelfryException"/>, never a silent hole.
/// </summary>
/// <typeparam name="T">What the data is read as.</typeparam>
public sealed class Subscription<T> : IAsyncEnumerable<Message<T>>, IAsyncDisposable
{
    private readonly PulledSession _session;
    private readonly JsonSerializerOptions _json;
    private int _readers;

    internal Subscription(PulledSession session, JsonSerializerOptions json)
    {
        _session = session;
        _json = json;
    }

    /// <summary>Reads the messages. It can be called once, and leaving the loop unsubscribes.</summary>
    public async IAsyncEnumerator<Message<T>> GetAsyncEnumerator(CancellationToken cancellationToken = default)
    {
        if (Interlocked.Increment(ref _readers) > 1)
        {
            throw new InvalidOperationException("A subscription has one reader. Subscribe again for another.");
        }

        await using var _ = this;
        while (await _session.WaitAsync(cancellationToken))
        {
            var delivery = _session.Take();
            for (var i = 0; i < delivery?.Count; i++)
            {
                cancellationToken.ThrowIfCancellationRequested();
                yield return new Message<T>(delivery[i], _json);
            }
        }

        if (_session.End is { IsFailure: true } end)
        {
            throw new BelfryException(end.Text);
        }
    }

    /// <summary>Unsubscribes.</summary>
    public ValueTask DisposeAsync()
    {
        _session.Close(SessionEnd.Left);
        return default;
    }
}
