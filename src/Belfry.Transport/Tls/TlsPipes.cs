using System.Buffers;
using System.IO.Pipelines;
using System.Net.Security;

namespace Belfry.Transport.Tls;

/// <summary>
/// A TLS connection's content, as the pipes that Kestrel reads and writes. Unlike Kestrel's own, it can give its session
/// away, and then looks like a connection that the client has closed.
/// </summary>
internal sealed class TlsPipes : DuplexStream, IDuplexPipe
{
    private readonly RecordStream _records;
    private volatile SslStream? _ssl;

    /// <param name="ssl">A stream whose handshake is done.</param>
    /// <param name="records">What lies under it.</param>
    /// <param name="pool">The connection's memory.</param>
    public TlsPipes(SslStream ssl, RecordStream records, MemoryPool<byte> pool)
    {
        (_ssl, _records) = (ssl, records);
        OpenSslSession.ReleaseBuffersWhenIdle(ssl);
        Input = PipeReader.Create(this, new(pool, leaveOpen: true, useZeroByteReads: true));
        Output = PipeWriter.Create(this, new(pool, leaveOpen: true));
    }

    public PipeReader Input { get; }

    public PipeWriter Output { get; }

    /// <summary>Whether the next write begins with HTTP/2 settings, which are not to offer WebSockets.</summary>
    public bool WithholdsHttp2WebSockets { get; set; }

    /// <summary>Call it with no read or write under way, on the thread that will use the session.</summary>
    public ITlsSession TakeSession()
    {
        var ssl = _ssl!;
        _ssl = null;
        _records.Detach();
        return new SslStreamSession(ssl, _records, OpenSslSession.TryTakeOver(ssl));
    }

    public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default) =>
        _ssl?.ReadAsync(buffer, cancellationToken) ?? default;

    public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default)
    {
        if (WithholdsHttp2WebSockets)
        {
            WithholdsHttp2WebSockets = false;
            buffer = Http2WebSockets.Withhold(buffer.Span);
        }

        return _ssl?.WriteAsync(buffer, cancellationToken) ?? default;
    }

    public override void Write(ReadOnlySpan<byte> buffer) => _ssl?.Write(buffer);

    public override async ValueTask DisposeAsync()
    {
        try
        {
            await Input.CompleteAsync();
            await Output.CompleteAsync();
        }
        finally
        {
            _ssl?.Dispose();
            await base.DisposeAsync();
        }
    }
}
