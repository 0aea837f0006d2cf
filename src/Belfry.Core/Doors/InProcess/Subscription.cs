using System.Text.Json;
using Belfry.Contract;
using Belfry.Subscribing;

namespace Belfry;

/// <summary>
/// The messages of an in-process subscription, in order. The loop ends when the server stops. A reader that falls more
/// than <see cref="LimitOptions.MaxQueueBytes"/> behind gets a <see cref="BelfryException"/>, never a silent hole.
/// </summary>
/// <typeparam name="T">What the data is read as.</typeparam>
public sealed class Subscription<T> : IAsyncEnumerable<Message<T>>, IAsyncDisposable
{
    private readonly SessionReader _reader;
    private readonly SubscriptionGroup? _group;
    private readonly JsonSerializerOptions _json;

    internal Subscription(SessionReader reader, Subscribed subscribed, SubscriptionGroup? group, JsonSerializerOptions json)
    {
        _reader = reader;
        _group = group;
        _json = json;
        Position = subscribed.Position?.ToString();
        Recovered = subscribed.Recovered;
    }

    /// <summary>Where it starts, if the channel has history.</summary>
    public string? Position { get; }

    /// <summary>Whether all that followed <see cref="SubscriptionOptions.Since"/> can be served. Null if that was not asked.</summary>
    public bool? Recovered { get; }

    /// <summary>Reads the messages. It can be called once, and leaving the loop unsubscribes.</summary>
    public async IAsyncEnumerator<Message<T>> GetAsyncEnumerator(CancellationToken cancellationToken = default)
    {
        var followsGap = Recovered == false;
        await foreach (var message in _reader.ReadAllAsync(cancellationToken))
        {
            if (message.Kind == MessageKind.Notice)
            {
                followsGap |= Notice.Of(message).Type == Notice.Gap;
            }
            else if (message.Data.Length > 0 && (_group is null || await _group.ClaimAsync(message, cancellationToken)))
            {
                yield return new Message<T>(message, followsGap, _json);
                followsGap = false;
            }
        }
    }

    /// <summary>Unsubscribes.</summary>
    public ValueTask DisposeAsync()
    {
        _reader.Session.Close(SessionEnd.Left);
        return default;
    }
}
