using System.IO.Pipelines;
using System.Net.Security;
using Belfry.Transport.Tls;

namespace Belfry.Tests.Transport;

/// <summary>Sessions with no socket, both as they are with OpenSSL 3 and as they are where the stream must do its own work.</summary>
public sealed class TlsSessionTests
{
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Two_sessions_understand_each_other_to_the_end(bool direct)
    {
        var (ends, message) = (await ShakeHandsAsync(), new byte[50_000]);
        new Random(1).NextBytes(message);
        using var server = Detach(ends.Server, direct);
        using var client = Detach(ends.Client, direct: false);

        Assert.Equal(message, server.Decrypt(client.Encrypt(message)).ToArray());
        Assert.Equal(message, client.Decrypt(server.Encrypt(message)).ToArray());
        Assert.True(client.Decrypt(server.End()).IsEmpty);

        Assert.Equal((true, false), (client.HasEnded, client.HasFailed));
        Assert.True(server.End().IsEmpty && server.Encrypt(message).IsEmpty);
    }

    [Fact]
    public async Task A_stream_that_holds_input_at_the_hand_over_goes_on_reading()
    {
        var ends = await ShakeHandsAsync();
        await ends.Client.Ssl.WriteAsync("ab"u8.ToArray()).InTime();
        await ends.Server.Ssl.ReadExactlyAsync(new byte[1]).InTime();
        ends.Server.Wire.Detach();
        using var server = new SslStreamSession(ends.Server.Ssl, ends.Server.Wire, OpenSslSession.TryTakeOver(ends.Server.Ssl));
        using var client = Detach(ends.Client, direct: false);

        Assert.Equal("bc"u8.ToArray(), server.Decrypt(client.Encrypt("c"u8)).ToArray());
    }

    [Fact]
    public async Task The_alert_of_a_failed_session_does_not_reach_another_on_its_thread()
    {
        var (good, bad) = (await ShakeHandsAsync(), await ShakeHandsAsync());
        using var server = Detach(good.Server, direct: true);
        using var client = Detach(good.Client, direct: false);
        using var failing = Detach(bad.Server, direct: true);
        using var stranger = Detach(bad.Client, direct: false);

        var record = stranger.Encrypt("damaged"u8).ToArray();
        record[^1] ^= 1;
        Assert.True(failing.Decrypt(record).IsEmpty && failing.HasFailed);

        Assert.Equal("hello"u8.ToArray(), client.Decrypt(server.Encrypt("hello"u8)).ToArray());
    }

    private static SslStreamSession Detach(End end, bool direct)
    {
        end.Wire.Detach();
        var openSsl = direct ? OpenSslSession.TryTakeOver(end.Ssl) : null;
        Assert.Equal(direct, openSsl is { CanRead: true });
        return new(end.Ssl, end.Wire, openSsl);
    }

    private static async Task<(End Server, End Client)> ShakeHandsAsync()
    {
        var (up, down) = (new Pipe(), new Pipe());
        var (server, client) = (new End(new(new Duplex(up.Reader, down.Writer))), new End(new(new Duplex(down.Reader, up.Writer))));
        await Task.WhenAll(
            server.Ssl.AuthenticateAsServerAsync(new SslServerAuthenticationOptions { ServerCertificate = TestCertificate.Instance, AllowTlsResume = false }),
            client.Ssl.AuthenticateAsClientAsync(new SslClientAuthenticationOptions { RemoteCertificateValidationCallback = TestCertificate.IsIt })).InTime();

        // Whatever the server sent after its side of the handshake is read with this.
        await server.Ssl.WriteAsync(new byte[1]).InTime();
        await client.Ssl.ReadExactlyAsync(new byte[1]).InTime();
        return (server, client);
    }

    private sealed record Duplex(PipeReader Input, PipeWriter Output) : IDuplexPipe;

    private sealed record End(RecordStream Wire)
    {
        public SslStream Ssl { get; } = new(Wire);
    }
}
