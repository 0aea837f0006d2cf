using System.Diagnostics.CodeAnalysis;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization.Metadata;
using Belfry.Client.Protocol;

namespace Belfry.Client;

/// <summary>One form of an item, for one kind of subscriber. The constructor makes any format; the methods make the usual ones.</summary>
public sealed class EpcpFormat
{
    /// <summary>Makes a format of your own, from the value as it is now.</summary>
    public EpcpFormat(string name, JsonNode value)
        : this(name, JsonBytes.Write(value ?? throw new ArgumentNullException(nameof(value)), static (json, value) => value.WriteTo(json)))
    {
    }

    private EpcpFormat(string name, byte[] value)
    {
        ArgumentException.ThrowIfNullOrEmpty(name);
        (Name, Value) = (name, value);
    }

    /// <summary>Its key in the item, such as <c>ws-message</c>.</summary>
    public string Name { get; }

    internal byte[] Value { get; }

    /// <inheritdoc cref="Json{T}(T, JsonTypeInfo{T})"/>
    [RequiresUnreferencedCode(JsonBytes.NeedsReflection)]
    [RequiresDynamicCode(JsonBytes.NeedsReflection)]
    public static EpcpFormat Json<T>(T data) => Json(data, options: null);

    /// <inheritdoc cref="Json{T}(T, JsonTypeInfo{T})"/>
    [RequiresUnreferencedCode(JsonBytes.NeedsReflection)]
    [RequiresDynamicCode(JsonBytes.NeedsReflection)]
    public static EpcpFormat Json<T>(T data, JsonSerializerOptions? options) => Json(data, JsonBytes.TypeOf<T>(options));

    /// <summary><c>json-object</c>: the data that Belfry gives to Bayeux clients, and to any protocol without a format of its own.</summary>
    public static EpcpFormat Json<T>(T data, JsonTypeInfo<T> type) => new("json-object", JsonSerializer.SerializeToUtf8Bytes(data, type));

    /// <summary>A text frame.</summary>
    public static EpcpFormat WebSocketMessage(string text) => Of("ws-message", new() { ["content"] = text });

    /// <summary>A binary frame.</summary>
    public static EpcpFormat WebSocketMessage(ReadOnlySpan<byte> bytes) =>
        Of("ws-message", new() { ["content-bin"] = Convert.ToBase64String(bytes) });

    /// <summary>Closes the channel's WebSockets.</summary>
    public static EpcpFormat WebSocketClose(int code = 1000, string reason = "") =>
        Of("ws-message", new() { ["action"] = "close", ["code"] = code, ["reason"] = reason });

    /// <summary>Text to append to the channel's HTTP streams.</summary>
    public static EpcpFormat HttpStream(string text) => Of("http-stream", new() { ["content"] = text });

    /// <summary>Bytes to append to the channel's HTTP streams.</summary>
    public static EpcpFormat HttpStream(ReadOnlySpan<byte> bytes) =>
        Of("http-stream", new() { ["content-bin"] = Convert.ToBase64String(bytes) });

    /// <summary>Ends the channel's HTTP streams.</summary>
    public static EpcpFormat HttpStreamClose() => Of("http-stream", new() { ["action"] = "close" });

    /// <summary>The answer to the channel's held requests.</summary>
    public static EpcpFormat HttpResponse(string body, int status = 200, IEnumerable<KeyValuePair<string, string>>? headers = null) =>
        Response("body", body, status, headers);

    /// <summary>The answer to the channel's held requests, with a binary body.</summary>
    public static EpcpFormat HttpResponse(
        ReadOnlySpan<byte> body, int status = 200, IEnumerable<KeyValuePair<string, string>>? headers = null) =>
        Response("body-bin", Convert.ToBase64String(body), status, headers);

    private static EpcpFormat Of(string name, JsonObject value) => new(name, value);

    private static EpcpFormat Response(string field, string body, int status, IEnumerable<KeyValuePair<string, string>>? headers) =>
        Of("http-response", new()
        {
            [field] = body,
            ["code"] = status,
            ["headers"] = new JsonArray([.. (headers ?? []).Select(header => new JsonArray(header.Key, header.Value))]),
        });
}
