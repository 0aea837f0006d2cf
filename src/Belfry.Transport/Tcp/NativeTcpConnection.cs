using Belfry.Transport.Native;
using Belfry.Transport.Tls;
using Belfry.Transport.WebSockets;
using Microsoft.AspNetCore.Connections;

namespace Belfry.Transport.Tcp;

/// <summary>A <see cref="TcpConnection"/> that an event loop carries. Kestrel waits for its end, and so goes on counting it.</summary>
internal sealed class NativeTcpConnection(WebSocketHost host, IWebSocketHandler handler, LoopSocket socket)
    : LoopConnection(host, handler, deflate: false, socket)
{
    [ThreadStatic]
    private static PooledBuffer t_encoded;

    private readonly TaskCompletionSource _finished = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly bool _mayCompress = host.Settings.CompressesTcp;
    private TcpFrameParser _parser;

    protected override CloseReason? ParseError => _parser.Error;

    /// <returns>False if no loop could take the connection. Otherwise it returns when the connection has ended.</returns>
    public static async Task<bool> TryRunAsync(WebSocketHost host, IWebSocketHandler handler, ConnectionContext context)
    {
        if (context.Features.Get<NativeConnection>() is not { } native || !native.IsBare(context.Transport))
        {
            return false;
        }

        NativeTcpConnection? carried = null;
        native.ExpectHandOver();
        if (!await native.TryHandOverAsync(socket => carried = new NativeTcpConnection(host, handler, socket)))
        {
            return false;
        }

        native.Aborted = carried!.Abort;
        await carried._finished.Task;
        return true;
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

    protected override ReadOnlySpan<byte> Encode(ReadOnlySpan<byte> frames)
    {
        t_encoded.Reuse();
        TcpFrame.FromWebSocket(frames, ref t_encoded);
        return t_encoded.Span;
    }

    protected override void Finish()
    {
        base.Finish();
        _finished.TrySetResult();
    }
}
