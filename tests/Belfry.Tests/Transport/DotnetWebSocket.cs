using System.Net.WebSockets;

namespace Belfry.Tests.Transport;

/// <summary>Whole messages on .NET's own WebSocket, which serves as an independent other side.</summary>
internal static class DotnetWebSocket
{
    public static WebSocket ClientOn(Stream stream, bool deflate) => WebSocket.CreateFromStream(stream, new WebSocketCreationOptions
    {
        KeepAliveInterval = Timeout.InfiniteTimeSpan,
        DangerousDeflateOptions = deflate ? new() { ClientContextTakeover = false, ServerContextTakeover = false } : null,
    });

    public static WebSocketMessageType TypeOf(Frame message) => (message.First & 0x0f) == Frame.Text ? WebSocketMessageType.Text : WebSocketMessageType.Binary;

    public static Task SendAsync(this WebSocket socket, Frame message) => socket.SendAsync(message.Payload, TypeOf(message), true, default).InTime();

    public static async Task<Frame> ReceiveMessageAsync(this WebSocket socket)
    {
        using var payload = new MemoryStream();
        var buffer = new byte[16 * 1024];
        while (true)
        {
            var part = await socket.ReceiveAsync(buffer, default).InTime();
            payload.Write(buffer, 0, part.Count);
            if (part.EndOfMessage)
            {
                return part.MessageType switch
                {
                    WebSocketMessageType.Text => new Frame(Frame.Final | Frame.Text, payload.ToArray()),
                    WebSocketMessageType.Binary => Frame.OfBinary(payload.ToArray()),
                    _ => Frame.OfClose((int)part.CloseStatus!, part.CloseStatusDescription!),
                };
            }
        }
    }
}
