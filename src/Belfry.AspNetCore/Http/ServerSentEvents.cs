using System.Globalization;
using System.Text;
using Belfry.Buffers;
using Belfry.Messages;
using Belfry.Sessions;
using Microsoft.AspNetCore.Http;

namespace Belfry.Http;

/// <summary>The syntax of server-sent events.</summary>
internal static class ServerSentEvents
{
    public const string ContentType = "text/event-stream";

    /// <summary>How far a client that reconnects has come, or null.</summary>
    public static string? LastEventId(HttpRequest request) => request.Headers["Last-Event-ID"] is [.., { Length: > 0 } id] ? id : null;

    /// <summary>A whole response that only closes. It repeats the client's id, which by the standard it would otherwise clear.</summary>
    public static byte[] OnlyClose(HttpRequest request, SessionEnd end) =>
        LastEventId(request) is { } id ? [.. Encoding.UTF8.GetBytes($"id: {id}\n"), .. Close(end)] : Close(end);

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
}
