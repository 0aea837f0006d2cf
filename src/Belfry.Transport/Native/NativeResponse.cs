using Belfry.Transport.WebSockets;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;

namespace Belfry.Transport.Native;

/// <summary>
/// The chunked body of an HTTP/1.1 response that an event loop carries by itself. It has no frames, pings or closing
/// handshake: its handler alone ends it, and keeps its deadlines. A stop waits for it as for a WebSocket.
/// </summary>
internal sealed class NativeResponse : LoopConnection
{
    private readonly IResponseHandler _handler;

    private NativeResponse(WebSocketHost host, IResponseHandler handler, LoopSocket socket)
        : base(host, new Lifetime(handler), deflate: false, socket) => _handler = handler;

    /// <summary>Whether a loop can take this request's response. The connection then ends with the body, and the head must say so.</summary>
    public static bool CanTakeOver(HttpContext context, WebSocketHost host) => ConnectionOf(context, host) is not null;

    /// <summary>Call it after the response's head has been flushed.</summary>
    /// <returns>False if the body stays with the web server.</returns>
    public static async ValueTask<bool> TryTakeOverAsync(HttpContext context, WebSocketHost host, IResponseHandler handler) =>
        context.Response.Headers.TransferEncoding == "chunked"
        && ConnectionOf(context, host) is { } connection
        && await connection.TryHandOverAsync(socket => new NativeResponse(host, handler, socket));

    protected override void Produce(FrameWriter writer)
    {
        // As for Kestrel, a client that has shut its side has gone.
        var state = PeerClosed ? BodyState.Broken : WriteChunk(writer);
        if (state == BodyState.Whole)
        {
            writer.WriteLastChunk();
        }

        if (state != BodyState.Open)
        {
            // A client that keeps the connection in spite of the head would otherwise have a moment in which to send on it.
            Tcp.SendLastBytesWithClose();
            CloseAfterOutput();
        }
    }

    // A request that was sent behind this one gets no answer, and its client sees the connection end.
    protected override Parsed Parse(scoped ref Span<byte> input, in FrameRules rules, out ReadOnlySpan<byte> payload)
    {
        input = default;
        payload = default;
        return Parsed.NeedMore;
    }

    protected override void SetAlarm()
    {
    }

    private static NativeConnection? ConnectionOf(HttpContext context, WebSocketHost host)
    {
        // Kestrel is its own feature collection, so any other body feature is middleware that wants to see the bytes.
        var isKestrelsBody = ReferenceEquals(context.Features.Get<IHttpResponseBodyFeature>(), context.Features);
        var isPlainGet = HttpProtocol.IsHttp11(context.Request.Protocol) && HttpMethods.IsGet(context.Request.Method)
            && context.Features.Get<IHttpRequestBodyDetectionFeature>() is { CanHaveBody: false };

        // Kestrel stops counting a connection that it has handed over, and nothing else can keep its count.
        return isKestrelsBody && isPlainGet && host.MostConnections is null ? NativeConnection.BareOf(context.Features) : null;
    }

    private BodyState WriteChunk(FrameWriter writer)
    {
        var state = _handler.WritePending(ref writer.BeginMessage(), FrameWriter.EnoughBytes);
        writer.EndChunk();
        return state;
    }

    /// <summary>A response has no messages or frames, so all that its handler hears of is the beginning and the end.</summary>
    private sealed class Lifetime(IResponseHandler handler) : IWebSocketHandler
    {
        private WebSocketConnection? _response;

        public void OnOpen(WebSocketConnection socket) => handler.OnOpen((NativeResponse)(_response = socket));

        public ValueTask OnMessageAsync(ReadOnlySpan<byte> payload, bool isText) => default;

        public void WritePending(FrameWriter writer)
        {
        }

        public void OnClosing(CloseReason? fromPeer)
        {
            // A client that has only shut its side may never take what is still unsent.
            _response?.Abort();
            handler.OnClosed();
        }
    }
}
