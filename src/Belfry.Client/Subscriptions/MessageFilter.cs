using System.Text.Json;
using System.Text.Json.Nodes;
using Belfry.Client.Protocol;

namespace Belfry.Client.Subscriptions;

/// <summary>
/// A subscription's filter. The server applies it to save traffic, but the client must too: one copy of a message serves
/// all of a session's subscriptions.
/// </summary>
internal sealed class MessageFilter
{
    private readonly (string Field, JsonElement[] Values)[] _fields;

    public MessageFilter(JsonObject filter)
    {
        Json = filter.ToJsonString();
        _fields = [.. JsonElement.Parse(Json).EnumerateObject().Select(field => (field.Name, ValuesOf(field.Value)))];
    }

    public string Json { get; }

    public bool Passes(Delivery delivery)
    {
        try
        {
            return Array.TrueForAll(_fields, wanted => delivery.Parsed.Field(wanted.Field) is { ValueKind: not JsonValueKind.Undefined } value
                && Array.Exists(wanted.Values, allowed => JsonElement.DeepEquals(allowed, value)));
        }
        catch (Exception error) when (error is InvalidOperationException or ArgumentException)
        {
            // Half a surrogate pair, or an exponent beyond all range: equal to nothing that was asked for.
            return false;
        }
    }

    private static JsonElement[] ValuesOf(JsonElement values) => values.ValueKind == JsonValueKind.Array
        ? [.. values.EnumerateArray()]
        : [values];
}
