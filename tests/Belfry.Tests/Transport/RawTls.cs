using System.Net.Security;
using System.Net.Sockets;
using System.Runtime.InteropServices;
using Belfry.Transport.Tls;

namespace Belfry.Tests.Transport;

/// <summary>A client's side of TLS, which lets a test have the records instead of sending them.</summary>
internal sealed class RawTls : IDisposable
{
    private readonly Wire _wire;

    public RawTls(Socket socket) => Stream = new SslStream(_wire = new Wire(socket));

    public SslStream Stream { get; }

    /// <summary>Whether the socket's stream has been read to its end. After a <c>close_notify</c> it is not read again.</summary>
    public bool SawEndOfSocket => _wire.HasEnded;

    public byte[] RecordsOf(byte[] content) => Capture(() => Stream.Write(content));

    public byte[] CloseNotify() => Capture(() => Assert.True(Stream.ShutdownAsync().IsCompletedSuccessfully));

    /// <summary>Has a KeyUpdate go ahead of the next record, asking the server for one too. .NET has no call for it.</summary>
    public void UpdateKeys() => Assert.Equal(1, SSL_key_update(OpenSslSession.HandleOf(Stream)!, type: 1));

    public void Dispose() => Stream.Dispose();

#pragma warning disable SYSLIB1054 // The generated kind needs unsafe code.
    [DllImport("libssl.so.3")]
    private static extern int SSL_key_update(SafeHandle session, int type);
#pragma warning restore SYSLIB1054

    private byte[] Capture(Action write)
    {
        using var records = _wire.Captured = new MemoryStream();
        write();
        _wire.Captured = null;
        return records.ToArray();
    }

    private sealed class Wire(Socket socket) : NetworkStream(socket)
    {
        public MemoryStream? Captured { get; set; }

        public bool HasEnded { get; private set; }

        public override void Write(ReadOnlySpan<byte> buffer) => Captured!.Write(buffer);

        public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default) =>
            Captured?.WriteAsync(buffer, cancellationToken) ?? base.WriteAsync(buffer, cancellationToken);

        public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
        {
            var count = await base.ReadAsync(buffer, cancellationToken);
            HasEnded = count == 0 && !buffer.IsEmpty;
            return count;
        }
    }
}
