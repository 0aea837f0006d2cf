using System.Text.Json.Serialization.Metadata;
using Belfry.Client.Subscriptions;

namespace Belfry.Client;

/// <summary>A stream of messages that goes on across reconnects. It is read once: leaving the loop unsubscribes, as disposing does.</summary>
/// <typeparam name="T">What the messages' data is read as.</typeparam>
public sealed class ClientSubscription<T> : IAsyncEnumerable<ClientMessage<T>>, IAsyncDisposable
{
    private readonly Router _router;
    private readonly MessageListener _listener;
    private readonly JsonTypeInfo<T> _type;
    private bool _isRead;

    internal ClientSubscription(Router router, MessageListener listener, JsonTypeInfo<T> type) =>
        (_router, _listener, _type, Position) = (router, listener, type, listener.FirstPosition);

    /// <summary>The channel or pattern.</summary>
    public string Channel => _listener.Pattern;

    /// <summary>The position of the last message read, or else of the start. Null without history.</summary>
    public string? Position { get; private set; }

    /// <inheritdoc/>
    /// <exception cref="BelfryClientException">The subscription was refused or overflowed, or the client has stopped.</exception>
    public async IAsyncEnumerator<ClientMessage<T>> GetAsyncEnumerator(CancellationToken cancellationToken = default)
    {
        if (Interlocked.Exchange(ref _isRead, true))
        {
            throw new InvalidOperationException("A subscription can be read only once. Subscribe again for another reader.");
        }

        try
        {
            while (await _listener.Buffer.WaitToReadAsync(cancellationToken).ConfigureAwait(false))
            {
                if (_listener.Buffer.TryRead(out var item))
                {
                    _listener.OnRead(item.Delivery);
                    Position = item.Delivery.Position?.Text ?? Position;
                    yield return new ClientMessage<T>(item.Delivery, item.FollowsGap, _type);
                }
            }

            if (_listener.Error is { } error)
            {
                throw error;
            }
        }
        finally
        {
            _router.Remove(_listener);
        }
    }

    /// <summary>Unsubscribes, and ends the reader's loop.</summary>
    public ValueTask DisposeAsync()
    {
        _router.Remove(_listener);
        return default;
    }
}
