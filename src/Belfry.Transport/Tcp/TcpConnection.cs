using Belfry.Transport.Native;
using Belfry.Transport.Portable;
using Belfry.Transport.WebSockets;
using Microsoft.AspNetCore.Connections;

namespace Belfry.Transport.Tcp;

/// <summary>A connection that is a WebSocket in all but its frames: the same handler, pings, closing handshake and stop.</summary>
internal sealed class TcpConnection(WebSocketHost host, IWebSocketHandler handler, ConnectionContext context)
    : StreamConnection(host, handler, deflate: false, context.Transport.Input.AsStream(true), context.Transport.Output.AsStream(true))
{
    private readonly bool _mayCompress = host.Settings.CompressesTcp;
    private TcpFrameParser _parser;

    protected override TcpSocket Tcp { get; } = TcpSocket.Of(context.Features);

    protected override CloseReason? ParseError => _parser.Error;

    /// <summary>Serves a connection until it ends, on its event loop if that can take it over.</summary>
    public static async Task ServeAsync(WebSocketHost host, IWebSocketHandler handler, ConnectionContext context)
    {
        if (!await NativeTcpConnection.TryRunAsync(host, handler, context))
        {
            await new TcpConnection(host, handler, context).RunAsync();
        }
    }

    protected override Parsed Parse(scoped ref Span<byte> input, in FrameRules rules, out ReadOnlySpan<byte> payload)
    {
        var found = _parser.Next(ref input, rules, out payload);
        if (found == Parsed.Options)
        {
            Deflate = TcpOptionsFrame.Take(payload, this) && _mayCompress;
        }

        return found;
    }

    protected override void ReleaseParser() => _parser.Release();

    protected override void Encode(ReadOnlySpan<byte> frames, ref PooledBuffer output) => TcpFrame.FromWebSocket(frames, ref output);

    protected override void Cut() => context.Abort();
}
