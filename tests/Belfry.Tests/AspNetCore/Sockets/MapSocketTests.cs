using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;

namespace Belfry.Tests.AspNetCore.Sockets;

public sealed class MapSocketTests
{
    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_handler_sees_the_request_the_messages_and_the_close(TransportMode carrier)
    {
        var ended = new TaskCompletionSource<(int?, string?)>();
        await using var host = await TestHost.StartAsync(carrier, app: app => app.MapSocket("/echo/{name}", async socket =>
        {
            await socket.PingAsync();
            await socket.SendAsync($"{socket.HttpContext.Request.RouteValues["name"]} {socket.Subprotocol}");
            await foreach (var message in socket)
            {
                await socket.SendAsync(message);
            }

            ended.SetResult((socket.ClientCloseCode, socket.ClientCloseReason));
        }, ["v3", "v2", "v1"]));
        var client = await RoomClient.OpenAsync(host, "/echo/ann", options => Array.ForEach(["v1", "v2"], options.AddSubProtocol));

        await client.SendAsync("hello");
        await client.SendAsync(new byte[] { 1, 2 });

        Assert.Equal(["ann v2", "hello"], await client.NextTextsAsync(2));
        Assert.Equal([1, 2], await client.NextBinaryAsync());
        await client.CloseAsync(4000, "bye");
        Assert.Equal((4000, "bye"), await ended.Task.InTime());
    }

    [Fact]
    public async Task A_cancelled_token_keeps_a_join_or_a_publish_from_beginning()
    {
        await using var host = await StartAsync(TransportMode.Auto, async socket =>
        {
            var cancelled = new CancellationToken(canceled: true);
            await Assert.ThrowsAsync<OperationCanceledException>(() => socket.JoinAsync("/open/a", null, cancelled).AsTask());
            await socket.SendAsync($"joined: {socket.Leave("/open/a")}");
            await socket.JoinAsync("/open/a", null, socket.Closed);
            await Assert.ThrowsAsync<OperationCanceledException>(() => socket.PublishAsync("/open/a", "never", echo: true, cancelled).AsTask());
            await socket.PublishAsync("/open/a", "sent", echo: true, socket.Closed);
            await socket.ToListAsync();
        });
        var client = await RoomClient.OpenAsync(host, "/socket");

        Assert.Equal(["joined: False", "sent"], await client.NextTextsAsync(2));
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task How_the_handler_ends_decides_the_close_and_what_it_sent_comes_first(TransportMode carrier)
    {
        await using var host = await StartAsync(carrier, async socket =>
        {
            var order = (await socket.FirstAsync(1))[0].Text;
            await socket.SendAsync("last");
            if (order == "close")
            {
                socket.Close(4444, "as asked");
            }

            _ = order == "throw" ? throw new InvalidOperationException("a private detail") : order == "join" && await socket.JoinAsync("/closed");
        });
        host.Logs.ExpectError("its socket handler failed");
        (string, int, string)[] cases =
        [
            ("throw", 1011, "The server failed to handle this connection"), ("return", 1000, ""), ("close", 4444, "as asked"),
            ("join", 1008, "Forbidden channel. No rule covers it: /closed"),
        ];
        var clients = await Task.WhenAll(cases.Select(_ => RoomClient.OpenAsync(host, "/socket")));

        foreach (var (client, (order, code, reason)) in clients.Zip(cases))
        {
            await client.SendAsync(order);
            Assert.Equal("last", await client.NextTextAsync());
            Assert.Equal((code, reason), await client.ClosedAsync());
        }

        Assert.Equal("a private detail", Assert.Single(host.Logs.Entries, entry => entry.Error is not null).Error!.Message);
    }

    [Fact]
    public async Task It_joins_publishes_and_leaves_as_its_client()
    {
        await using var host = await StartAsync(TransportMode.Auto, async socket =>
        {
            await socket.SendAsync($"{await socket.JoinAsync("kept/a", new() { Since = "forged" })}");
            await foreach (var message in socket)
            {
                await socket.PublishAsync("/kept/a", message, echo: false);
                var refused = await Assert.ThrowsAsync<BelfryException>(() => socket.PublishAsync("/other/a", "no").AsTask());
                await socket.SendAsync(refused.Message);
                await socket.SendAsync($"{socket.Leave("kept/a")}");
            }
        });
        var client = await RoomClient.OpenAsync(host, "/socket");
        Assert.Equal("False", await client.NextTextAsync());
        var room = await RoomClient.OpenAsync(host, "/ws/kept/a?echo=false");

        await room.SendAsync("from the room");
        Assert.Equal("from the room", await client.NextTextAsync());
        await client.SendAsync("from the socket");

        Assert.Equal("from the socket", await room.NextTextAsync());
        Assert.Equal(["Forbidden channel. Its rule leaves this to the server: /other/a", "True"], await client.NextTextsAsync(2));
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_sender_waits_for_a_slow_client_and_ends_quietly_when_it_goes(TransportMode carrier)
    {
        var (heldBack, ended) = (new TaskCompletionSource(), new TaskCompletionSource());
        await using var host = await StartAsync(carrier, async socket =>
        {
            try
            {
                for (var i = 0; ; i++)
                {
                    var sending = socket.SendAsync($"{i}".PadRight(100_000));
                    _ = !sending.IsCompleted && heldBack.TrySetResult();
                    await sending;
                }
            }
            finally
            {
                ended.SetResult();
            }
        });
        var client = await RoomClient.OpenAsync(host, "/socket");
        await heldBack.Task.InTime();

        // More than a session's queue holds.
        for (var i = 0; i < 120; i++)
        {
            Assert.Equal($"{i}", (await client.NextTextAsync()).TrimEnd());
        }

        client.Socket.Abort();
        await ended.Task.InTime();
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task Handlers_that_block_hold_up_nobody_else_and_lose_no_message(TransportMode carrier)
    {
        var gate = new Gate();
        await using var host = await StartAsync(carrier, async socket =>
        {
            gate.PassAsync().GetAwaiter().GetResult();
            await foreach (var message in socket)
            {
                await socket.SendAsync(message.Text);
            }
        });
        var blocked = await Task.WhenAll(Enumerable.Range(0, 6).Select(_ => RoomClient.OpenAsync(host, "/socket")));
        var texts = Enumerable.Range(0, 50).Select(i => $"{i}").ToArray();
        await blocked[0].SendAsync(texts);
        await gate.ReachedAsync(blocked.Length);

        var room = await RoomClient.OpenAsync(host, "/ws/open/a");
        await room.SendAsync("hello");

        Assert.Equal("hello", await room.NextTextAsync());
        gate.Open();
        Assert.Equal(texts, await blocked[0].NextTextsAsync(texts.Length));
    }

    [Fact]
    public async Task A_refused_socket_never_reaches_the_handler()
    {
        var runs = 0;
        await using var host = await TestHost.StartAsync(
            options: options => options.Limits.MaxConnectionsPerAddress = 1,
            app: app => app.MapSocket("/socket", async socket =>
            {
                await socket.SendAsync($"{Interlocked.Increment(ref runs)}");
                await Task.Delay(Timeout.Infinite, socket.Closed);
            }));
        Assert.Equal("1", await (await RoomClient.OpenAsync(host, "/socket")).NextTextAsync());

        Assert.Contains("maxConnectionsPerAddress", (await (await RoomClient.OpenAsync(host, "/socket")).ClosedAsync()).Reason);
        Assert.Equal(1, runs);
    }

    private static Task<TestHost> StartAsync(TransportMode carrier, Func<BelfrySocket, Task> handler) =>
        TestHost.StartAsync(carrier, options: PlainDoors.Rules(), app: app =>
        {
            app.MapBelfry();
            app.MapSocket("/socket", handler);
        });
}
