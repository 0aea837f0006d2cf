using Belfry.Transport.WebSockets;

namespace Belfry.Transport.Native;

/// <summary>A WebSocket that an event loop carries by itself.</summary>
internal sealed class NativeWebSocket(WebSocketHost host, IWebSocketHandler handler, bool deflate, LoopSocket socket)
    : LoopConnection(host, handler, deflate, socket);
