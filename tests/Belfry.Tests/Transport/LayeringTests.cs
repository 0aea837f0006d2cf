using System.Buffers;
using System.Net;
using System.Net.WebSockets;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Transport.Sockets;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.Transport;

public abstract class LayeringTests(TransportMode transport) : CarrierTests(transport)
{
    [Theory]
    [InlineData(true, 1)]
    [InlineData(true, 2)]
    [InlineData(false, 2)]
    public async Task Kestrels_own_Tls_and_Http2_serve_requests_and_put_WebSockets_on_the_portable_carrier(bool secure, int version)
    {
        using var http = await StartAsync(secure, version);
        Assert.Equal("/page", await http.GetStringAsync("/page").InTime());

        using var client = await OpenAsync(http);
        var handler = await Server.NextHandlerAsync();
        Assert.Equal(version == 2 ? HttpStatusCode.OK : HttpStatusCode.SwitchingProtocols, client.HttpStatusCode);
        Assert.Equal("chat", client.SubProtocol);
        foreach (var message in new[] { Frame.OfText("hello"), Frame.OfBinary(Noise(1_000_000)) })
        {
            await client.SendAsync(message);
            Assert.Equal(message, await client.ReceiveMessageAsync());
        }

        await client.CloseAsync(WebSocketCloseStatus.NormalClosure, "bye", default).InTime();
        Assert.Equal("bye", (await handler.Closing.Task.InTime())!.Text);
        await UntilNoSocketsAsync();
    }

    [Fact]
    public async Task WebSockets_that_share_an_Http2_connection_end_separately()
    {
        using var http = await StartAsync(secure: true, version: 2);
        using var cut = await OpenAsync(http);
        var cutHandler = await Server.NextHandlerAsync();
        using var leaving = await OpenAsync(http);
        var leavingHandler = await Server.NextHandlerAsync();
        using var staying = await OpenAsync(http);
        await Server.NextHandlerAsync();

        cutHandler.Socket.Abort();
        leaving.Abort();

        await Assert.ThrowsAsync<WebSocketException>(cut.ReceiveMessageAsync);
        Assert.Null(await leavingHandler.Closing.Task.InTime());
        await Patience.UntilAsync(() => Server.Sockets.Count == 1);
        await staying.SendAsync(Frame.OfText("hello"));
        Assert.Equal(Frame.OfText("hello"), await staying.ReceiveMessageAsync());
    }

    [Fact]
    public async Task Connection_middleware_that_only_reads_a_prefix_keeps_the_carrier()
    {
        var seen = "";
        Server.Listener = listener => listener.Use(next => async connection =>
        {
            var read = await connection.Transport.Input.ReadAtLeastAsync(6);
            connection.Items["prefix"] = read.Buffer.Slice(0, 6).ToArray();
            connection.Transport.Input.AdvanceTo(read.Buffer.GetPosition(6));
            Assert.Equal(connection.ConnectionId, connection.Features.Get<IConnectionIdFeature>()!.ConnectionId);
            Assert.Equal(connection.ConnectionClosed, connection.Features.Get<IConnectionLifetimeFeature>()!.ConnectionClosed);
            seen = Convert.ToHexString((byte[])connection.Features.Get<IConnectionItemsFeature>()!.Items["prefix"]!);
            await next(connection);
        });
        var client = await ConnectAsync();
        await client.SendAsync("PROXY " + RawWebSocket.Request("/"));

        Assert.Equal(101, (await client.ReadResponseAsync()).Status);
        await Server.NextHandlerAsync();
        await client.ExpectEchoAsync();
        Assert.Equal(Convert.ToHexString("PROXY "u8), seen);
    }

    [Fact]
    public async Task Connection_middleware_that_wraps_the_transport_is_not_bypassed()
    {
        Server.Listener = listener => listener.UseConnectionLogging();
        Server.ExpectsNativeSockets = false;

        await (await OpenAsync()).Client.ExpectEchoAsync();
    }

    [Fact]
    public async Task A_host_with_its_own_transport_keeps_it()
    {
        Server.Services = services => services.AddSingleton<IConnectionListenerFactory>(
            provider => ActivatorUtilities.CreateInstance<SocketTransportFactory>(provider));
        Server.ExpectsNativeRequests = Server.ExpectsNativeSockets = false;

        await (await OpenAsync()).Client.ExpectEchoAsync();
    }

    private static async Task<ClientWebSocket> OpenAsync(HttpClient http)
    {
        var client = new ClientWebSocket
        {
            Options = { HttpVersion = http.DefaultRequestVersion, HttpVersionPolicy = http.DefaultVersionPolicy, CollectHttpResponseDetails = true },
        };
        client.Options.AddSubProtocol("chat");
        await client.ConnectAsync(new Uri(http.BaseAddress!.ToString().Replace("http", "ws")), http, default).InTime();
        return client;
    }

    private async Task<HttpClient> StartAsync(bool secure, int version)
    {
        Server.ExpectsNativeSockets = false;
        Server.Listener = listener =>
        {
            // A WebSocket's traffic must not count as a request body.
            listener.KestrelServerOptions.Limits.MaxRequestBodySize = 1000;
            listener.Protocols = secure ? HttpProtocols.Http1AndHttp2 : HttpProtocols.Http2;
            _ = secure ? listener.UseHttps(TestCertificate.Instance) : listener;
        };
        await Server.StartAsync();
        return new HttpClient(new SocketsHttpHandler
        {
            UseProxy = false,
            SslOptions = { RemoteCertificateValidationCallback = TestCertificate.IsIt },
        })
        {
            BaseAddress = new Uri($"{(secure ? "https" : "http")}://{Server.EndPoint}"),
            DefaultRequestVersion = version == 2 ? HttpVersion.Version20 : HttpVersion.Version11,
            DefaultVersionPolicy = HttpVersionPolicy.RequestVersionExact,
        };
    }

    public sealed class Native() : LayeringTests(TransportMode.Auto);

    public sealed class Portable() : LayeringTests(TransportMode.Portable);
}
