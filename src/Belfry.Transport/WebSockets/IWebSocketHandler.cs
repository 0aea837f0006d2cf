namespace Belfry.Transport.WebSockets;

/// <summary>
/// What a door does with a WebSocket. Its methods may run on an event loop, so they must not block. Output is pulled,
/// not pushed: the door asks for a flush and writes when the socket has room, so a backlog stays in the door's own
/// bounded queue, where subscribers share it.
/// </summary>
internal interface IWebSocketHandler
{
    /// <summary>Who is at the other end, as the log should name them.</summary>
    string Peer => "A client";

    /// <summary>Whether its protocol has a heartbeat, so that the socket needs no pings of its own.</summary>
    bool HasOwnPings => false;

    /// <summary>Comes before any other call.</summary>
    void OnOpen(WebSocketConnection socket);

    /// <summary>
    /// A whole message, whose bytes are valid only during the call. Nothing more is read until the task completes.
    /// </summary>
    ValueTask OnMessageAsync(ReadOnlySpan<byte> payload, bool isText);

    /// <summary>Writes what is waiting, until there is no more or the writer is full.</summary>
    void WritePending(FrameWriter writer);

    /// <summary>
    /// The connection is ending: the peer closed or vanished, or the close frame is written. Called once. What
    /// <see cref="WritePending"/> still gives after this may not arrive.
    /// </summary>
    void OnClosing(CloseReason? fromPeer);
}
