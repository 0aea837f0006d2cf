using Belfry.Transport.WebSockets;

namespace Belfry.Transport.Tcp;

/// <summary>The frame in which a client says what it can do. Unknown members are ignored, so that a newer client can offer more.</summary>
internal static class TcpOptionsFrame
{
    /// <summary>Closes the connection if the frame is malformed.</summary>
    /// <returns>Whether the client asks for compression.</returns>
    public static bool Take(ReadOnlySpan<byte> json, WebSocketConnection connection)
    {
        if (JsonText.DepthOf(json) is null || json.TrimStart(" \t\r\n"u8)[0] != '{')
        {
            connection.Close(new CloseReason(CloseReason.ProtocolError, "The options must be a JSON object"));
            return false;
        }

        return JsonText.Member(json, "compression").SequenceEqual("true"u8);
    }
}
