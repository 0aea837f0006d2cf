using System.Globalization;
using System.Text;
using Belfry.Buffers;
using Belfry.Messages;
using Belfry.Sessions;

namespace Belfry.Http;

/// <summary>The syntax of server-sent events.</summary>
internal static class ServerSentEvents
{
    public const string ContentType = "text/event-stream";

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
