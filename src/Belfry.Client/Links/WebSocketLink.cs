using System.Net.WebSockets;
using System.Runtime.CompilerServices;
using Belfry.Client.Connections;

namespace Belfry.Client.Links;

/// <summary>One WebSocket, read a whole message at a time.</summary>
internal sealed class WebSocketLink(ClientWebSocket socket, ReconnectingOptions options) : ILink
{
    private static readonly TimeSpan s_closeTimeout = TimeSpan.FromSeconds(1);

    private readonly ReceiveBuffer _buffer = new(options.MaxMessageBytes);

    public ClientTransport Transport => ClientTransport.WebSocket;

    public HandshakeResponse? Handshake { get; } = ResponseOf(socket);

    /// <summary>Of the message last received.</summary>
    public bool IsText { get; private set; }

    public static async Task<WebSocketLink> OpenAsync(
        Uri url, string? authorization, Network network, ReconnectingOptions options, CancellationToken cancellationToken)
    {
        var socket = new ClientWebSocket();
        try
        {
            socket.Options.CollectHttpResponseDetails = true;
            socket.Options.KeepAliveInterval = options.PingInterval;
            socket.Options.KeepAliveTimeout = options.PingTimeout;
            socket.Options.DangerousDeflateOptions = options.Compression ? new WebSocketDeflateOptions() : null;
            foreach (var subprotocol in options.Subprotocols)
            {
                socket.Options.AddSubProtocol(subprotocol);
            }

            foreach (var (name, value) in network.HeadersFor(url, authorization))
            {
                socket.Options.SetRequestHeader(name, value);
            }

            await socket.ConnectAsync(Network.WithScheme(url, "ws", "wss"), network.Http, cancellationToken).ConfigureAwait(false);
            return new WebSocketLink(socket, options);
        }
        catch (WebSocketException) when ((int)socket.HttpStatusCode is not (0 or 101))
        {
            using (socket)
            {
                throw ConnectionException.Answered(ResponseOf(socket));
            }
        }
        catch
        {
            socket.Dispose();
            throw;
        }
    }

    public ValueTask SendAsync(ReadOnlyMemory<byte> batch, RequestKind kind) => SendAsync(batch, isText: true);

    public ValueTask SendAsync(ReadOnlyMemory<byte> message, bool isText) =>
        socket.SendAsync(
            message, isText ? WebSocketMessageType.Text : WebSocketMessageType.Binary, endOfMessage: true, CancellationToken.None);

    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
    public async ValueTask<ReadOnlyMemory<byte>> ReceiveAsync()
    {
        _buffer.Reset();
        ValueWebSocketReceiveResult part;
        do
        {
            part = await socket.ReceiveAsync(_buffer.Room(), CancellationToken.None).ConfigureAwait(false);
            _buffer.Advance(part.Count);
        }
        while (!part.EndOfMessage);

        if (part.MessageType == WebSocketMessageType.Close)
        {
            var closed = ConnectionException.Closed((int?)socket.CloseStatus ?? CloseCodes.NoCode, socket.CloseStatusDescription);
            await CloseAsync(CloseCodes.Normal, null).ConfigureAwait(false);
            throw closed;
        }

        IsText = part.MessageType == WebSocketMessageType.Text;
        return _buffer.Message;
    }

    /// <summary>Sends a close frame if it still can.</summary>
    public async Task CloseAsync(int code, string? reason)
    {
        using var timeout = new CancellationTokenSource(s_closeTimeout);
        try
        {
            await socket.CloseOutputAsync((WebSocketCloseStatus)code, reason, timeout.Token).ConfigureAwait(false);
        }
        catch (Exception error) when (error is WebSocketException or OperationCanceledException or ObjectDisposedException)
        {
            // It has gone already, which is all that was wanted.
        }
    }

    public void Dispose()
    {
        socket.Abort();
        socket.Dispose();
    }

    private static HandshakeResponse ResponseOf(ClientWebSocket socket) => new((int)socket.HttpStatusCode, socket.HttpResponseHeaders);
}
