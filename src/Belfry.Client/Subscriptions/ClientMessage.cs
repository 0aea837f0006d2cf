using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using Belfry.Client.Subscriptions;

namespace Belfry.Client;

/// <summary>A message that a subscription received.</summary>
/// <typeparam name="T">What its data is read as.</typeparam>
public sealed class ClientMessage<T>
{
    private readonly Delivery _delivery;
    private readonly JsonTypeInfo<T> _type;
    private bool _decoded;

    internal ClientMessage(Delivery delivery, bool followsGap, JsonTypeInfo<T> type) =>
        (_delivery, FollowsGap, _type) = (delivery, followsGap, type);

    /// <summary>The channel that it was published on.</summary>
    public string Channel => _delivery.Channel;

    /// <summary>The publisher's verified user id, if there was one.</summary>
    public string? UserId => _delivery.User;

    /// <summary>Its position, to resume from, if the channel has history.</summary>
    public string? Position => _delivery.Position?.Text;

    /// <summary>Whether messages before this one may have been missed and cannot be had.</summary>
    public bool FollowsGap { get; }

    /// <summary>Whether this is no message but the news of a gap. See <see cref="ClientSubscriptionOptions.YieldGaps"/>.</summary>
    public bool IsGap => _delivery.Data.Length == 0;

    /// <summary>Its data as the UTF-8 JSON that was published.</summary>
    public ReadOnlyMemory<byte> Json => _delivery.Data;

    /// <summary>Its data, decoded on first use, so that another client's ill-shaped message need not end the reader's loop.</summary>
    /// <exception cref="JsonException">The data does not fit <typeparamref name="T"/>.</exception>
    public T? Data
    {
        get
        {
            if (!_decoded && !IsGap)
            {
                field = JsonSerializer.Deserialize(Json.Span, _type);
                _decoded = true;
            }

            return field;
        }
    }
}
