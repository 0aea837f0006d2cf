using System.Net.Security;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Belfry.Transport.Native;
using Belfry.Transport.Tls;

namespace Belfry.Tests.Transport;

/// <summary>What a secure socket keeps. These also fail if a new runtime hides its session from <see cref="OpenSslSession"/>.</summary>
public sealed class TlsMemoryTests : CarrierTests
{
    public TlsMemoryTests()
        : base(TransportMode.Auto) => Server.UsesTls = true;

    [Fact]
    public async Task Large_messages_leave_no_buffer_behind_and_the_session_ends_with_the_socket()
    {
        const int SetMode = 33, ReleaseBuffers = 0x10;
        SafeHandle? session = null;
        Server.Options = options => options.EventLoops = 1;
        Server.BeforeUpgrade = context => Task.FromResult(session = OpenSslSession.HandleOf(context.Features.Get<SslStream>()!));
        var (client, _) = await OpenAsync();
        var large = Frame.OfBinary(Noise(100_000));
        await client.SendAsync(large);
        await client.ExpectAsync(large);
        await client.ExpectEchoAsync();

        Assert.Equal(ReleaseBuffers, SSL_ctrl(session!, SetMode, 0, 0) & ReleaseBuffers);
        Assert.InRange(RoomIn(SSL_get_rbio(session!)), 0, 2048);

        var first = session!;
        await OpenAsync();
        Assert.NotSame(first, session);
        Assert.Equal(SSL_get_wbio(first), SSL_get_wbio(session!));

        client.Dispose();
        await Patience.UntilAsync(() => first.IsClosed);
    }

    [Fact]
    public async Task The_session_does_not_keep_what_Kestrel_had_for_the_connection()
    {
        var connection = new StrongBox<WeakReference>();
        Server.Tls.ServerCertificateSelector = (_, _) => TestCertificate.Instance;
        Server.BeforeUpgrade = context => Task.FromResult(connection.Value = new WeakReference(context.Features.Get<NativeConnection>()));
        var (client, _) = await OpenAsync();

        await Patience.UntilAsync(() =>
        {
            GC.Collect();
            return !connection.Value!.IsAlive;
        });
        await client.ExpectEchoAsync();
    }

    // The third field of a BUF_MEM.
    private static long RoomIn(nint bio)
    {
        const int GetBuffer = 115;
        Assert.Equal(1, BIO_ctrl(bio, GetBuffer, 0, out var buffer));
        return Marshal.ReadIntPtr(buffer, 2 * nint.Size);
    }

#pragma warning disable SYSLIB1054 // The generated kind needs unsafe code.
    [DllImport("libssl.so.3")]
    private static extern nint SSL_ctrl(SafeHandle session, int command, nint number, nint pointer);

    [DllImport("libssl.so.3")]
    private static extern nint SSL_get_rbio(SafeHandle session);

    [DllImport("libssl.so.3")]
    private static extern nint SSL_get_wbio(SafeHandle session);

    [DllImport("libssl.so.3")]
    private static extern nint BIO_ctrl(nint bio, int command, nint number, out nint pointer);
#pragma warning restore SYSLIB1054
}
