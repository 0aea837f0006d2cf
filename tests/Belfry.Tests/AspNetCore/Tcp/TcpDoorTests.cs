using System.Net;
using System.Text;
using Belfry.Sessions;
using Belfry.Tests.AspNetCore.Rpc;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.Tcp;

public sealed class TcpDoorTests
{
    private const string Handshake = """{"channel":"/meta/handshake","version":"1.0","supportedConnectionTypes":["tcp"]}""";

    [Theory]
    [ClassData(typeof(BothCarriers))]
    public async Task One_socket_subscribes_publishes_calls_and_closes(TransportMode carrier)
    {
        await using var host = await StartAsync(carrier: carrier);
        var (first, second) = (await OpenAsync(host).JoinAsync("/news/*"), await OpenAsync(host).JoinAsync());
        var large = $"\"{new string('é', 200_000)}\"";

        (await second.PublishAsync("/news/a", "1")).AssertSuccess();
        (await second.PublishAsync("/news/b", large)).AssertSuccess();

        Assert.Equal(["1", large], await first.NextDataAsync(2));
        Assert.Equal("5", await first.ResultAsync("add", """{"a":2,"b":3}"""));
        await first.SendAsync(4, [0x03, 0xe8]);
        Assert.Equal((1000, ""), await first.ClosedAsync());
        Assert.Equal(0, await first.Stream.ReadAsync(new byte[1]).InTime());
    }

    [Fact]
    public async Task Only_this_door_knows_the_connection_type()
    {
        await using var tcp = await StartAsync();
        await using var http = await TestHost.StartAsync();

        Assert.Equal("""["tcp"]""", (await (await OpenAsync(tcp)).HandshakeAsync()).Raw("supportedConnectionTypes"));
        Assert.DoesNotContain("tcp", (await http.Poller().HandshakeAsync()).Raw("supportedConnectionTypes"));
        (await (await http.SocketAsync()).CallAsync(Handshake)).AssertError("301:tcp:Connection types not supported");
    }

    [Theory]
    [InlineData(true, true)]
    [InlineData(true, false)]
    [InlineData(false, true)]
    public async Task The_server_always_inflates_and_deflates_only_if_both_sides_agree(bool configured, bool asked)
    {
        await using var host = await StartAsync(options => options.Tcp.Compression = configured);
        var client = await OpenAsync(host);
        await client.SendAsync(5, $$"""{"compression":{{(asked ? "true" : "false")}},"future":1}""");
        await client.JoinAsync("/news");
        var data = $"\"{new string('x', 5000)}\"";

        await client.SendAsync(1, RawTcpClient.Deflate(Encoding.UTF8.GetBytes(client.PublishMessage("/news", data))));

        Assert.Equal([data], await client.NextDataAsync());
        Assert.Equal(configured && asked, client.DeflatedFrames > 0);
    }

    [Theory]
    [InlineData("too big", 1009)]
    [InlineData("too big inflated", 1009)]
    [InlineData("not deflated", 1007)]
    [InlineData("not UTF-8", 1007)]
    [InlineData("unknown type", 1002)]
    [InlineData("long ping", 1002)]
    [InlineData("bad options", 1002)]
    public async Task A_bad_frame_closes_the_connection_with_a_reason(string fault, int code)
    {
        await using var host = await StartAsync(options => options.Limits.MaxMessageBytes = 1000);
        var client = await OpenAsync(host);

        await (fault switch
        {
            "too big" => client.SendAsync(0, new byte[1001]),
            "too big inflated" => client.SendAsync(1, RawTcpClient.Deflate(new byte[1001])),
            "not deflated" => client.SendAsync(1, [0xff, 0xff]),
            "not UTF-8" => client.SendAsync(0, [0xff]),
            "unknown type" => client.SendAsync(6, "x"),
            "long ping" => client.SendAsync(2, new byte[1025]),
            _ => client.SendAsync(5, "[]"),
        });

        Assert.Equal(code, (await client.ClosedAsync()).Code);
        await client.SendAsync(4, [0x03, 0xe8]);
        await Deadline.UntilAsync(() => host.OpenSockets == 0);
    }

    [Fact]
    public async Task An_http_request_does_nothing_even_with_a_frame_for_a_body()
    {
        await using var host = await StartAsync();
        var heard = await host.Server.SubscribeAsync<int>("/news");
        var frame = Encoding.ASCII.GetString(RawTcpClient.Frame(0, """{"channel":"/news","data":1}"""u8));

        var page = await OpenAsync(host, $"POST / HTTP/1.1\r\nHost: localhost\r\nContent-Length: {frame.Length + 4}\r\n\r\nBLF1{frame}");
        Assert.Equal(1002, (await page.ClosedAsync()).Code);
        await (await OpenAsync(host)).PublishAsync("/news", "2");

        Assert.Equal(2, (await heard.FirstAsync(1))[0].Data);
    }

    [Theory]
    [ClassData(typeof(BothCarriers))]
    public async Task The_hosts_connection_middleware_can_cut_a_client(TransportMode carrier)
    {
        ConnectionContext? seen = null;
        await using var host = await Calling.HostAsync(
            _ => { },
            null,
            belfry => belfry.Services.Configure<KestrelServerOptions>(kestrel => kestrel.Listen(IPAddress.Loopback, 0, port =>
            {
                port.Use(next => connection => next(seen = connection));
                port.UseBelfryTcp();
            })),
            null,
            carrier);
        var client = await OpenAsync(host).JoinAsync();

        seen!.Abort();

        await Assert.ThrowsAnyAsync<IOException>(client.NextFrameAsync);
    }

    [Fact]
    public async Task The_cap_turns_newcomers_away_and_leaves_the_others_alone()
    {
        await using var host = await StartAsync(options => options.Tcp.MaxClients = 1);
        var first = await OpenAsync(host).JoinAsync();

        Assert.Equal((1013, "There would be more connections than tcp.maxClients (1)"), await (await OpenAsync(host, "")).ClosedAsync());
        (await first.PublishAsync("/news", "1")).AssertSuccess();

        first.Dispose();
        await UntilAdmittedAsync().InTime();

        async Task UntilAdmittedAsync()
        {
            for (var type = 4; type == 4;)
            {
                using var next = await RawTcpClient.OpenAsync(host.Url.Port);
                await next.SendAsync(0, Handshake);
                (type, _) = await next.NextFrameAsync();
            }
        }
    }

    [Fact]
    public async Task A_server_that_requires_https_refuses_plain_tcp()
    {
        await using var host = await StartAsync(options => options.RequireHttps = true);

        Assert.Contains("requireHttps", (await (await OpenAsync(host)).ClosedAsync()).Reason);
    }

    [Theory]
    [InlineData("")]
    [InlineData("BLF1\0\0")]
    public async Task A_client_that_sends_no_message_is_closed(string sent)
    {
        var time = new FakeTimeProvider();
        await using var host = await StartAsync(time: time);
        var client = await OpenAsync(host, sent);
        await Deadline.UntilAsync(() => host.OpenSockets == 1);

        time.Advance(TimeSpan.FromSeconds(30.1));

        Assert.Equal((1013, "Nothing was sent within limits.firstMessageTimeout (30 s)"), await client.ClosedAsync());
    }

    [Fact]
    public async Task Pings_go_both_ways_and_a_client_that_does_not_answer_is_cut()
    {
        var time = new FakeTimeProvider();
        await using var host = await StartAsync(options => options.WebSocket.PingInterval = TimeSpan.FromSeconds(25), time);
        var client = await OpenAsync(host).JoinAsync();
        var payload = Enumerable.Range(0, 300).Select(number => (byte)number).ToArray();

        await client.SendAsync(2, payload);
        var pong = await client.NextFrameAsync();
        Assert.Equal(3, pong.Type);
        Assert.Equal(payload, pong.Payload);

        time.Advance(TimeSpan.FromSeconds(25.1));
        Assert.Equal(2, (await client.NextFrameAsync()).Type);
        time.Advance(TimeSpan.FromSeconds(10.1));
        await Assert.ThrowsAnyAsync<IOException>(client.NextFrameAsync);
    }

    [Theory]
    [ClassData(typeof(BothCarriers))]
    public async Task A_client_that_does_not_read_is_told_that_it_was_too_slow(TransportMode carrier)
    {
        await using var host = await StartAsync(options => options.Limits.MaxQueueBytes = 256 * 1024, carrier: carrier);
        var client = await OpenAsync(host).JoinAsync("/news");
        var (broker, text) = (host.Services.GetRequiredService<SessionRegistry>(), new string('x', 32 * 1024));

        for (var sent = 0; sent < 10_000 && broker.Find(client.Id) is not null; sent++)
        {
            await host.Server.PublishAsync("/news", text);
        }

        Assert.Equal(1013, (await client.ClosedAsync()).Code);
    }

    [Theory]
    [ClassData(typeof(BothCarriers))]
    public async Task A_stop_sends_what_was_accepted_and_then_1001(TransportMode carrier)
    {
        await using var host = await StartAsync(carrier: carrier);
        var client = await OpenAsync(host).JoinAsync("/news");
        await host.Server.PublishAsync("/news", 1);

        var stopped = host.StopAsync();

        Assert.Equal(1001, (await client.ClosedAsync()).Code);
        Assert.Equal(["1"], client.Deliveries.Data());
        await client.SendAsync(4, [0x03, 0xe9]);
        await stopped;
    }

    private static Task<TestHost> StartAsync(
        Action<BelfryOptions>? options = null, FakeTimeProvider? time = null, TransportMode carrier = TransportMode.Auto) => Calling.HostAsync(
        app => app.MapRpc("add", (Sum p) => p.A + p.B),
        options,
        belfry => belfry.Services.Configure<KestrelServerOptions>(kestrel => kestrel.Listen(IPAddress.Loopback, 0, port => port.UseBelfryTcp())),
        time,
        carrier);

    private static async Task<RawTcpClient> OpenAsync(TestHost host, string preamble = "BLF1") =>
        host.Own(await RawTcpClient.OpenAsync(host.Url.Port, preamble: preamble));
}
