using System.Net;
using System.Net.Security;
using System.Net.WebSockets;
using System.Security.Authentication;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Belfry.Tests.Transport;

/// <summary><c>UseBelfryHttps</c> does what Kestrel's options say, whether its own middleware serves or Kestrel's.</summary>
public abstract class TlsHandshakeTests : CarrierTests
{
    private TlsHandshakeTests(TransportMode transport)
        : base(transport) => Server.UsesTls = true;

    [Theory]
    [InlineData("")]
    [InlineData("1603")]
    [InlineData("16030102000100")]
    public async Task A_client_that_stalls_in_its_handshake_is_cut(string hex)
    {
        Server.Tls.HandshakeTimeout = TimeSpan.FromMilliseconds(50);
        await Server.StartAsync();
        using var client = await RawConnection.ConnectAsync(Server.EndPoint);
        await client.SendAsync(Convert.FromHexString(hex));

        await client.ReadEndAsync();
    }

    [Fact]
    public async Task Stalled_handshakes_and_blocked_callbacks_delay_nobody()
    {
        using var release = new ManualResetEventSlim();
        var blocked = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Server.Tls.HandshakeTimeout = Patience.Limit * 2;
        Server.Tls.ServerCertificateSelector = (_, _) =>
        {
            _ = blocked.TrySetResult() && release.Wait(Patience.Limit * 2);
            return TestCertificate.Instance;
        };
        await Server.StartAsync();
        using var stalled = await RawConnection.ConnectAsync(Server.EndPoint);
        await stalled.SendAsync(Convert.FromHexString("16030102000100"));
        var waiting = ConnectAsync();
        await blocked.Task.InTime();

        await ExpectOthersServedAsync();

        release.Set();
        await waiting;
    }

    [Fact]
    public async Task Plain_Http_on_the_port_is_turned_away()
    {
        await Server.StartAsync();
        using var client = await RawConnection.ConnectAsync(Server.EndPoint);
        await client.SendAsync("GET / HTTP/1.1\r\nHost: localhost\r\n\r\n");

        await client.ReadEndAsync(skipData: true);
        await ExpectOthersServedAsync();
    }

    [Fact]
    public async Task The_certificate_is_chosen_for_each_connection_by_name_and_a_request_sees_the_handshake()
    {
        List<string?> asked = [];
        Server.Tls.ServerCertificateSelector = (connection, name) =>
        {
            asked.Add(connection is null ? null : name);
            return TestCertificate.Instance;
        };
        Server.Tls.SslProtocols = SslProtocols.Tls12;
        Server.Http = context => EchoServer.AnswerAsync(
            context, $"{context.Request.Scheme} {context.Features.Get<ITlsHandshakeFeature>()!.HostName} {context.Features.Get<ITlsHandshakeFeature>()!.Protocol}");
        Server.ClientTls.TargetHost = "one.test";
        await (await OpenAsync()).Client.ExpectEchoAsync();
        Server.ClientTls.TargetHost = "two.test";
        var client = await ConnectAsync();
        await client.SendAsync("GET / HTTP/1.1\r\nHost: localhost\r\n\r\n");

        Assert.Equal("https two.test Tls12", (await client.ReadResponseAsync()).Body);
        Assert.Equal(["one.test", "two.test"], asked);
    }

    [Theory]
    [InlineData(ClientCertificateMode.RequireCertificate, true, true, "CN=localhost")]
    [InlineData(ClientCertificateMode.RequireCertificate, true, false, null)]
    [InlineData(ClientCertificateMode.RequireCertificate, true, null, null)]
    [InlineData(ClientCertificateMode.RequireCertificate, false, true, null)]
    [InlineData(ClientCertificateMode.AllowCertificate, false, false, "none")]
    [InlineData(ClientCertificateMode.AllowCertificate, true, false, null)]
    [InlineData(ClientCertificateMode.NoCertificate, true, true, "none")]
    public async Task Clients_certificates_are_asked_for_and_judged(ClientCertificateMode mode, bool sends, bool? verdict, string? seen)
    {
        (Server.Tls.ClientCertificateMode, Server.Tls.ClientCertificateValidation) = (mode, verdict is { } given ? (_, _, _) => given : null);
        Server.ClientTls.ClientCertificateContext = sends ? SslStreamCertificateContext.Create(TestCertificate.Instance, null) : null;
        Server.Http = context => EchoServer.AnswerAsync(context, context.Connection.ClientCertificate?.Subject ?? "none");

        string? answer = null;
        await Record.ExceptionAsync(async () =>
        {
            var client = await ConnectAsync();
            await client.SendAsync("GET / HTTP/1.1\r\nHost: localhost\r\n\r\n");
            answer = (await client.ReadResponseAsync()).Body;
        });

        Assert.Equal(seen, answer);
    }

    [Fact]
    public async Task A_certificate_that_is_asked_for_late_leaves_the_port_to_Kestrel()
    {
        (Server.Tls.ClientCertificateMode, Server.ExpectsNativeSockets) = (ClientCertificateMode.DelayCertificate, false);

        await (await OpenAsync()).Client.ExpectEchoAsync();
    }

    [Fact]
    public async Task Middleware_that_wraps_the_transport_before_TLS_is_not_bypassed()
    {
        (Server.Listener, Server.ExpectsNativeSockets) = (listener => listener.UseConnectionLogging(), false);

        await (await OpenAsync()).Client.ExpectEchoAsync();
    }

    [Theory]
    [InlineData(HttpVersionPolicy.RequestVersionOrLower)]
    [InlineData(HttpVersionPolicy.RequestVersionExact)]
    public async Task Requests_use_Http2_and_a_WebSocket_does_only_if_no_loop_could_have_it(HttpVersionPolicy policy)
    {
        Server.ExpectsNativeSockets &= policy == HttpVersionPolicy.RequestVersionOrLower;
        Server.Http = context => EchoServer.AnswerAsync(context, context.Request.Protocol);
        await Server.StartAsync();
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false, SslOptions = Server.ClientTls })
        {
            DefaultRequestVersion = HttpVersion.Version20,
            DefaultVersionPolicy = policy,
        };
        Assert.Equal("HTTP/2", await http.GetStringAsync($"https://{Server.EndPoint}/").InTime());

        using var client = new ClientWebSocket { Options = { HttpVersion = HttpVersion.Version20, HttpVersionPolicy = policy } };
        await client.ConnectAsync(new Uri($"wss://{Server.EndPoint}/"), http, default).InTime();
        await Server.NextHandlerAsync();
        await client.SendAsync(Frame.OfText("hello"));
        Assert.Equal(Frame.OfText("hello"), await client.ReceiveMessageAsync());
    }

    public sealed class Native() : TlsHandshakeTests(TransportMode.Auto)
    {
        [Fact]
        public async Task A_stop_does_not_wait_for_a_client_that_stalls_in_its_handshake()
        {
            Server.Tls.HandshakeTimeout = Patience.Limit * 2;
            Server.Services = services => services.Configure<HostOptions>(host => host.ShutdownTimeout = Patience.Limit * 2);
            await Server.StartAsync();
            using var stalled = await RawConnection.ConnectAsync(Server.EndPoint);
            await stalled.SendAsync(Convert.FromHexString("1603"));

            // Connections are accepted in order, so the first is in its handshake by the time that this one is through.
            await ConnectAsync();

            await Server.StopAsync();
            await stalled.ReadEndAsync();
        }
    }

    public sealed class Portable() : TlsHandshakeTests(TransportMode.Portable);
}
