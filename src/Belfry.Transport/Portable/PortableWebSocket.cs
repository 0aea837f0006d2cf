using Belfry.Transport.Native;
using Belfry.Transport.WebSockets;
using Microsoft.AspNetCore.Http;

namespace Belfry.Transport.Portable;

/// <summary>A WebSocket carried by the web server's own upgraded stream: Kestrel's TLS, HTTP/2, or a system without epoll.</summary>
internal sealed class PortableWebSocket(WebSocketHost host, IWebSocketHandler handler, bool deflate, Stream stream, HttpContext context)
    : StreamConnection(host, handler, deflate, stream, stream)
{
    protected override TcpSocket Tcp { get; } = TcpSocket.Of(context.Features);

    protected override void Cut() => context.Abort();
}
