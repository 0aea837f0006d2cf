using System.Net.WebSockets;
using System.Text;
using Belfry.Client;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;

namespace Belfry.Tests.Client;

public sealed class FeedTests
{
    private readonly TaskCompletionSource<(int?, string?)> _goodbye = new();

    [Fact]
    public async Task Text_and_binary_go_both_ways_with_headers_a_subprotocol_and_a_close_code()
    {
        await using var host = await StartEchoAsync();
        await using var feed = Open(host, new() { Subprotocols = { "v1", "v2" }, Headers = { ["X-Asked"] = "yes" } });
        var reader = feed.GetAsyncEnumerator();
        var large = new byte[100_000];
        new Random(1).NextBytes(large);

        await Task.WhenAll(feed.SendAsync("håll"), feed.SendAsync(new FeedMessage(large)), feed.SendAsync("")).InTime();

        Assert.True(await reader.NextAsync() is { IsText: true, Text: "håll", FollowsGap: false });
        Assert.True(await reader.NextAsync() is { IsText: false } binary && binary.Bytes.Span.SequenceEqual(large));
        Assert.Equal("", (await reader.NextAsync()).Text);
        Assert.Equal((101, "v2", "yes"), (feed.Handshake!.Status, feed.Handshake.Subprotocol, feed.Handshake.Headers["x-answered"]));
        await feed.CloseAsync(4321, "Done").InTime();
        Assert.Equal((4321, "Done"), await _goodbye.Task.InTime());
        Assert.False(await reader.MoveNextAsync().InTime());
    }

    [Fact]
    public async Task It_comes_back_and_greets_again_after_any_close_but_1008()
    {
        await using var host = await StartEchoAsync();
        await using var feed = Open(host, new() { Greeting = () => [new("hello")] });
        var reader = feed.GetAsyncEnumerator();
        Assert.True(await reader.NextAsync() is { Text: "hello", FollowsGap: false });
        var errors = feed.WatchStateAsync().Select(change => change.Error).OfType<ConnectionException>().FirstAsync(2);

        await feed.SendAsync("close 1001").InTime();
        Assert.True(await reader.NextAsync() is { Text: "hello", FollowsGap: true });
        await feed.SendAsync("close 1008").InTime();

        Assert.Equal(1008, (await Assert.ThrowsAsync<ConnectionException>(reader.NextAsync)).CloseCode);
        Assert.Equal([(1001, "As asked"), (1008, "As asked")], (await errors).Select(error => (error.CloseCode!.Value, error.CloseReason!)));
        await Assert.ThrowsAsync<ConnectionException>(() => feed.SendAsync("more").InTime());
    }

    [Fact]
    public async Task A_refused_upgrade_shows_its_status_and_headers()
    {
        await using var host = await StartEchoAsync();
        await using var feed = Open(host, new() { Headers = { ["X-Asked"] = "no" } });

        var error = await Assert.ThrowsAsync<ConnectionException>(() => feed.ConnectAsync().InTime());

        Assert.Equal((403, "no"), (error.Handshake!.Status, error.Handshake.Headers["X-Answered"]));
    }

    private static WebSocketFeed Open(TestHost host, WebSocketFeedOptions options) =>
        new($"ws://{host.Url.Authority}/echo", Clients.Quick(options));

    private Task<TestHost> StartEchoAsync() => TestHost.StartAsync(TransportMode.Portable, app: app => app.UseWebSockets().Run(EchoAsync));

    private async Task EchoAsync(HttpContext context)
    {
        if ((context.Response.Headers["X-Answered"] = context.Request.Headers["X-Asked"]) == "no")
        {
            context.Response.StatusCode = 403;
            return;
        }

        using var socket = await context.WebSockets.AcceptWebSocketAsync(context.WebSockets.WebSocketRequestedProtocols.LastOrDefault());
        var buffer = new byte[4096];
        while (await socket.ReceiveAsync(buffer.AsMemory(), default) is { MessageType: not WebSocketMessageType.Close } part)
        {
            if (Encoding.UTF8.GetString(buffer, 0, part.Count).Split(' ') is ["close", var code])
            {
                await socket.CloseOutputAsync(Enum.Parse<WebSocketCloseStatus>(code), "As asked", default);
                continue;
            }

            await socket.SendAsync(buffer.AsMemory(0, part.Count), part.MessageType, part.EndOfMessage, default);
        }

        _goodbye.TrySetResult(((int?)socket.CloseStatus, socket.CloseStatusDescription));
    }
}
