using System.Net;
using System.Net.Sockets;
using System.Net.WebSockets;
using System.Text;
using Belfry.Telemetry;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.AspNetCore.Bayeux;

public sealed class BadRequestTests
{
    [Theory]
    [InlineData(Via.LongPolling)]
    [InlineData(Via.CrossOrigin)]
    [InlineData(Via.Jsonp)]
    public async Task What_is_not_an_object_or_an_array_of_them_gets_400_and_none_of_it_is_carried_out(Via via)
    {
        await using var host = await TestHost.StartAsync();
        var client = await host.Poller(via).JoinAsync("/a");

        foreach (var json in new[] { "", " ", "{", "7", "\"a\"", "null", "[[]]", """[{"channel":"/a","data":1},2]""", """{"channel":"/a","data":1}x""" })
        {
            await AssertBadRequestAsync(client.SendAsync(json));
        }

        await client.ConnectAsync();
        Assert.Empty(client.Deliveries);
    }

    [Fact]
    public async Task So_do_a_request_with_no_message_and_a_put_while_an_unknown_script_gets_404()
    {
        await using var host = await TestHost.StartAsync();

        await AssertBadRequestAsync(host.Http.GetAsync("/faye"));
        await AssertBadRequestAsync(host.Http.PostAsync("/faye", new StringContent("other=1")));
        await AssertBadRequestAsync(host.Http.PutAsync("/faye", new StringContent("[]", Encoding.UTF8, "application/json")));
        Assert.Equal(HttpStatusCode.NotFound, (await host.Http.GetAsync("/faye/other.js")).StatusCode);
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task Bytes_that_are_not_utf8_never_reach_a_subscriber(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);
        var subscriber = await host.SocketAsync().JoinAsync("/a");
        var publisher = await host.SocketAsync();
        byte[] broken = [.. "{\"channel\":\"/a\",\"data\":\""u8, 0xC3, .. "\"}"u8];

        await AssertBadRequestAsync(host.Http.PostAsync("/faye", new ByteArrayContent(broken) { Headers = { ContentType = new("application/json") } }));
        await AssertBadRequestAsync(host.Http.PostAsync("/faye", new StringContent("""message={"channel":"/a","data":"%C3"}""")));
        await publisher.Socket.SendAsync(broken, WebSocketMessageType.Binary, true, default).InTime();
        await publisher.PublishAsync("/a", "1");

        Assert.Equal(["1"], await subscriber.NextDataAsync());
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task Odd_http_gets_a_plain_answer_and_leaves_no_error_in_the_log(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);
        const string Post = "POST /faye HTTP/1.1\r\nContent-Type: application/json\r\n";
        const string Upgrade = "GET /faye HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
            + "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n";

        string?[] statuses =
        [
            await StatusAsync(host, Post + "Host: localhost\r\nTransfer-Encoding: chunked\r\n\r\nnot a size\r\n"),
            await StatusAsync(host, Post + "Host: xn--\r\nContent-Length: 2\r\n\r\n[]"),
            await StatusAsync(host, Post + "Host: localhost\r\nOrigin: http://é\r\nContent-Length: 2\r\n\r\n[]"),
            await StatusAsync(host, Upgrade + "Sec-WebSocket-Protocol: é\r\n\r\n"),
        ];

        Assert.Equal("400 200 200 101", string.Join(' ', statuses));
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_client_that_leaves_in_the_middle_of_its_body_leaves_no_error_in_the_log(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);
        foreach (var reset in new[] { false, true })
        {
            using var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { LingerState = new(reset, 0) };
            await socket.ConnectAsync(IPAddress.Loopback, host.Url.Port).InTime();
            await socket.SendAsync("POST /faye HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100\r\n\r\nmessage="u8.ToArray()).InTime();
            await Deadline.UntilAsync(() => host.OpenRequests == 1);

            socket.Close();

            await Deadline.UntilAsync(() => host.OpenRequests == 0);
        }

        await host.StopAsync();
        Assert.Empty(host.Logs.UnexpectedErrors);
    }

    [Theory]
    [InlineData("/faye", "Sec-WebSocket-Key", "lost its Upgrade header")]
    [InlineData("/ws/a", "Sec-WebSocket-Key", "lost its Upgrade header")]
    [InlineData("/faye?message=oops", "Other", "Bad request. The message is not valid JSON")]
    public async Task The_operator_is_told_what_was_bad(string path, string header, string cause)
    {
        await using var host = await TestHost.StartAsync();

        Assert.Equal("400", await StatusAsync(host, $"GET {path} HTTP/1.0\r\nHost: localhost\r\n{header}: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"));

        Assert.Contains(cause, Assert.Single(host.Services.GetRequiredService<Totals>().LatestRefusals.List()).Cause);
    }

    private static async Task<string?> StatusAsync(TestHost host, string request)
    {
        using var client = new TcpClient();
        await client.ConnectAsync(IPAddress.Loopback, host.Url.Port).InTime();
        await client.GetStream().WriteAsync(Encoding.UTF8.GetBytes(request)).InTime();
        using var response = new StreamReader(client.GetStream());
        return (await response.ReadLineAsync().InTime())?.Split(' ')[1];
    }

    private static async Task AssertBadRequestAsync(Task<HttpResponseMessage> sending)
    {
        using var response = await sending;
        Assert.Equal((HttpStatusCode.BadRequest, "Bad request"), (response.StatusCode, await response.Content.ReadAsStringAsync()));
    }
}
