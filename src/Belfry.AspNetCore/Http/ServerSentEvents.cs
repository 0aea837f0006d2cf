using System.Globalization;
using System.Text;
using Microsoft.Extensions.Primitives;

namespace Belfry.Http;

/// <summary>The syntax of server-sent events.</summary>
internal static class ServerSentEvents
{
    public const string ContentType = "text/event-stream";

    /// <summary>
    /// How far a client that reconnects has come, or null. Polyfills say it in the URL. The header comes first, because a
    /// wrapper fixes the URL once, and the <c>EventSource</c> inside it goes on from there.
    /// </summary>
    public static string? LastEventId(HttpRequest request) =>
        LastOf(request.Headers["Last-Event-ID"]) ?? LastOf(request.Query["lastEventId"]) ?? LastOf(request.Query["evs_last_event_id"]);

    /// <summary>A whole response that only closes. It repeats the client's id, which by the standard it would otherwise clear.</summary>
    public static byte[] OnlyClose(HttpRequest request, SessionEnd end)
    {
        // An EventSource has no backoff of its own, so those that are refused together are told to come back apart.
        var retry = $"retry: {Random.Shared.Next(1000, 3000)}\n";
        var id = LastEventId(request) is { } last && !last.AsSpan().ContainsAny('\r', '\n') ? $"id: {last}\n" : "";
        return [.. Encoding.UTF8.GetBytes(retry + id), .. Close(end)];
    }

    /// <summary>An event without its id. Each line of the data gets a field of its own, so no text can forge another.</summary>
    /// <param name="name">One of the server's own words, or null for a message.</param>
    /// <param name="data">UTF-8.</param>
    public static byte[] Event(string? name, ReadOnlySpan<byte> data)
    {
        var text = default(PooledBuffer);
        text.Append(name is null ? [] : Encoding.UTF8.GetBytes($"event: {name}\n"));
        for (var more = true; more;)
        {
            var end = data.IndexOfAny("\r\n"u8);
            more = end >= 0;
            text.Append("data: "u8);
            text.Append(more ? data[..end] : data);
            text.Append("\n"u8);
            data = more ? data[(end + (data[end..].StartsWith("\r\n"u8) ? 2 : 1))..] : [];
        }

        text.Append("\n"u8);
        return text.ToArrayAndRelease();
    }

    /// <summary>The last event, with the code and reason that a WebSocket would be closed with.</summary>
    public static byte[] Close(SessionEnd end)
    {
        var code = Encoding.ASCII.GetBytes(end.ToCloseReason().Code.ToString(CultureInfo.InvariantCulture));
        return Event("close", [.. "{\"code\":"u8, .. code, .. ",\"reason\":"u8, .. JsonText.Quote(end.Text), (byte)'}']);
    }

    private static string? LastOf(StringValues values) => values is [.., { Length: > 0 } last] ? last : null;
}
