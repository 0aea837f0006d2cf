using System.Net;
using System.Net.Sockets;
using Belfry.Tests.Support;
using Belfry.Tests.Transport;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Transport.Sockets;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.AspNetCore.Hosting;

/// <summary>What a host tells Kestrel holds on Belfry's transport as it does on Kestrel's own.</summary>
public sealed class KestrelLimitTests
{
    private const string Get = "GET /own HTTP/1.1\r\nHost: a\r\n";
    private const string Post = "POST /own HTTP/1.1\r\nHost: a\r\n";
    private const string Upgrade =
        " HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n";

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task The_limit_on_upgraded_connections_covers_Belfrys_sockets_and_the_hosts_own(TransportMode carrier)
    {
        await using var host = await StartAsync(carrier, limits => limits.MaxConcurrentUpgradedConnections = 3, async context =>
        {
            await context.Features.GetRequiredFeature<IHttpUpgradeFeature>().UpgradeAsync();
            await Task.Delay(Timeout.Infinite, context.RequestAborted).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        });
        var leaving = await host.SocketAsync();
        await RoomClient.OpenAsync(host, "/ws/a");
        Assert.Equal(101, (await AskAsync(host, "GET /own" + Upgrade)).Status);

        foreach (var path in new[] { "/faye", "/ws/a" })
        {
            var refused = await AskAsync(host, $"GET {path}{Upgrade}");
            Assert.Equal((503, "There would be more connections than MaxConcurrentUpgradedConnections (3)."), (refused.Status, refused.Body));
        }

        await leaving.CloseAsync();
        await UntilAnsweredAsync(101, () => AskAsync(host, "GET /faye" + Upgrade));
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task The_limit_on_connections_holds_and_leaves_out_those_that_were_upgraded(TransportMode carrier)
    {
        await using var host = await StartAsync(carrier, limits => limits.MaxConcurrentConnections = 1);
        await (await host.SocketAsync()).AssertNoReplyAsync();
        Assert.Equal(200, (await AskAsync(host, Get + "\r\n")).Status);

        await (await SendAsync(host, "")).ReadEndAsync();
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task The_limits_on_a_requests_size_hold(TransportMode carrier)
    {
        await using var host = await StartAsync(
            carrier,
            limits => (limits.MaxRequestLineSize, limits.MaxRequestHeadersTotalSize, limits.MaxRequestHeaderCount, limits.MaxRequestBodySize) = (99, 99, 3, 1),
            ReadBodyAsync);
        var text = new string('a', 100);

        Assert.Equal(414, (await AskAsync(host, $"GET /{text} HTTP/1.1\r\nHost: a\r\n\r\n")).Status);
        Assert.Equal(431, (await AskAsync(host, $"{Get}A: {text}\r\n\r\n")).Status);
        Assert.Equal(431, (await AskAsync(host, $"{Get}A: 1\r\nB: 2\r\nC: 3\r\n\r\n")).Status);
        Assert.Equal(413, (await AskAsync(host, $"{Post}Content-Length: 2\r\n\r\n12")).Status);
    }

    [Fact]
    public async Task Timeouts_and_least_data_rates_cut_stalled_clients_of_the_native_transport()
    {
        var (soon, rate) = (TimeSpan.FromSeconds(1), new MinDataRate(1e9, TimeSpan.FromSeconds(1.1)));
        var cut = new TaskCompletionSource();
        await using var host = await StartAsync(
            TransportMode.Auto,
            limits => (limits.KeepAliveTimeout, limits.RequestHeadersTimeout, limits.MinRequestBodyDataRate, limits.MinResponseDataRate) = (soon, soon, rate, rate),
            async context =>
            {
                await ReadBodyAsync(context);
                while (context.Request.Method == "GET" && !context.RequestAborted.IsCancellationRequested)
                {
                    await context.Response.Body.WriteAsync(new byte[65536]);
                }

                _ = context.Request.Method == "GET" && cut.TrySetResult();
            });

        var (idle, halfHead, halfBody) = (await SendAsync(host, ""), await SendAsync(host, Get), await SendAsync(host, $"{Post}Content-Length: 9\r\n\r\n1"));
        await SendAsync(host, Get + "\r\n");

        await idle.ReadEndAsync();
        Assert.Equal((408, 408), ((await halfHead.ReadResponseAsync()).Status, (await halfBody.ReadResponseAsync()).Status));
        await cut.Task.WaitAsync(Deadline.Limit);
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task By_default_a_socket_does_not_hold_small_sends_back(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier, app: app =>
            app.MapGet("/own", (HttpContext context) => $"{context.Features.GetRequiredFeature<IConnectionSocketFeature>().Socket.NoDelay}"));

        Assert.Equal("True", await host.Http.GetStringAsync("/own"));
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_request_has_its_socket_with_the_hosts_options_and_can_close_its_connection(TransportMode carrier)
    {
        static Socket Bind(EndPoint at)
        {
            var listening = SocketTransportOptions.CreateDefaultBoundListenSocket(at);
            listening.Ttl = 42;
            return listening;
        }

        Socket? seen = null;
        await using var host = await TestHost.StartAsync(
            carrier,
            belfry: belfry => belfry.Services.Configure<SocketTransportOptions>(options => (options.NoDelay, options.CreateBoundListenSocket) = (false, Bind)),
            app: app => app.MapGet("/own", (HttpContext context) =>
            {
                seen = context.Features.GetRequiredFeature<IConnectionSocketFeature>().Socket;
                context.Features.GetRequiredFeature<IConnectionLifetimeNotificationFeature>().RequestClose();
                return Results.Text($"{seen.NoDelay} {seen.Ttl} {seen.RemoteEndPoint} {context.Connection.RemotePort}");
            }));

        var client = await SendAsync(host, Get + "\r\n");

        var port = ((IPEndPoint)client.Socket.LocalEndPoint!).Port;
        Assert.Equal($"False 42 127.0.0.1:{port} {port}", (await client.ReadResponseAsync()).Body);
        Assert.Equal(Ending.Clean, await client.ReadEndAsync());
        await Deadline.UntilAsync(() => seen!.SafeHandle.IsClosed);
    }

    [Fact]
    public async Task A_native_connection_has_every_public_feature_that_Kestrels_own_has()
    {
        static async Task<HashSet<string>> FeaturesAsync(TransportMode carrier)
        {
            HashSet<string> names = [];
            await using var host = await TestHost.StartAsync(carrier, belfry: belfry => belfry.Services.Configure<KestrelServerOptions>(kestrel =>
                kestrel.ConfigureEndpointDefaults(listener => listener.Use(next => connection =>
                {
                    names.UnionWith(connection.Features.Where(feature => feature.Key.IsPublic).Select(feature => feature.Key.Name));
                    return next(connection);
                }))));
            await host.Http.GetAsync("/");
            return names;
        }

        var kestrels = await FeaturesAsync(TransportMode.Portable);

        Assert.Contains(nameof(IConnectionSocketFeature), kestrels);
        Assert.Empty(kestrels.Except(await FeaturesAsync(TransportMode.Auto)));
    }

    private static Task<TestHost> StartAsync(TransportMode carrier, Action<KestrelServerLimits> limit, RequestDelegate? own = null) =>
        TestHost.StartAsync(carrier, belfry: belfry => belfry.Services.Configure<KestrelServerOptions>(kestrel => limit(kestrel.Limits)), app: app =>
        {
            app.MapBelfry();
            app.Map("/own", own ?? (_ => Task.CompletedTask));
        });

    private static async Task ReadBodyAsync(HttpContext context)
    {
        try
        {
            await context.Request.Body.CopyToAsync(Stream.Null);
        }
        catch (Microsoft.AspNetCore.Http.BadHttpRequestException error)
        {
            context.Response.StatusCode = error.StatusCode;
        }
    }

    private static async Task<RawConnection> SendAsync(TestHost host, string request)
    {
        var client = host.Own(await RawConnection.ConnectAsync(IPEndPoint.Parse(host.Url.Authority)));
        await client.SendAsync(request);
        return client;
    }

    private static async Task<RawResponse> AskAsync(TestHost host, string request) => await (await SendAsync(host, request)).ReadResponseAsync();

    private static async Task UntilAnsweredAsync(int status, Func<Task<RawResponse>> ask)
    {
        using var deadline = new CancellationTokenSource(Deadline.Limit);
        while ((await ask()).Status != status)
        {
            await Task.Delay(10, deadline.Token);
        }
    }
}
