using System.Collections.Concurrent;
using Belfry.Tests.Support;

namespace Belfry.Tests.Core.Hooks;

public sealed class IncomingHookTests
{
    [Theory, ClassData(typeof(EveryTransport))]
    public async Task A_hook_sees_every_message_before_it_is_checked_with_its_http_request(Via via)
    {
        var seen = new ConcurrentQueue<string>();
        await using var host = await TestHost.StartAsync(via.Carrier(), belfry: belfry => belfry.Incoming(context =>
        {
            var http = context.GetHttpContext()!;
            seen.Enqueue($"{context.Channel} {http.Request.Path} {http.Request.Headers["X-Name"]} {http.Request.Cookies["c"]} {http.Connection.RemoteIpAddress}");
        }));

        var client = await host.ClientAsync(via, ("X-Name", "ann"), ("Cookie", "c=1")).JoinAsync("/a");
        await client.PublishAsync("not a name", "1");

        var cookie = via == Via.Jsonp ? "" : "1";
        Assert.Equal(new[] { "/meta/handshake", "/meta/connect", "/meta/subscribe", "not a name" }.Select(channel => $"{channel} /faye ann {cookie} 127.0.0.1"), seen);
    }

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task Hooks_change_a_message_in_the_order_added(Via via)
    {
        await using var host = await TestHost.StartAsync(via.Carrier(), belfry: belfry => belfry
            .OnIncoming(async context =>
            {
                await Task.Yield();
                context.Data?.AsArray().Add("first");
            })
            .Incoming(context =>
            {
                context.Data?.AsArray().Add("second");
                context.Ext["checked"] = true;
                context.Channel = context.Channel == "/old" ? "/new" : context.Channel;
            }));
        var client = await host.ClientAsync(via).JoinAsync("/new");

        await client.PublishAsync("/old", "[9007199254740993]");
        await host.Server.PublishJsonAsync("/old", "[9007199254740993]"u8);

        for (var i = 0; i < 2; i++)
        {
            (await client.NextDeliveryAsync()).AssertIs("""{"channel":"/new","data":[9007199254740993,"first","second"],"ext":{"checked":true}}""");
        }
    }

    [Fact]
    public async Task A_refusal_is_the_exact_string_and_a_later_hook_may_lift_it()
    {
        await using var host = await TestHost.StartAsync(belfry: belfry => belfry
            .Incoming(context => context.Error = context.Channel == "/a" || context.Subscriptions.Contains("/secret") ? "No, \"never\"." : null)
            .Incoming(context => context.Error = (string?)context.Ext["password"] == "right" ? null : context.Error));
        var client = await host.Poller().JoinAsync("/a");

        (await client.SubscribeAsync("/b", "/secret")).AssertIs(
            $$"""{"channel":"/meta/subscribe","clientId":"{{client.Id}}","subscription":["/b","/secret"],"successful":false,"error":"No, \"never\"."}""");
        (await client.PublishAsync("/a", "1")).AssertError("No, \"never\".");
        (await client.CallAsync("""{"channel":"/a","data":2,"ext":{"password":"right"}}""")).AssertSuccess();

        (await client.NextDeliveryAsync()).AssertIs("""{"channel":"/a","data":2}""");
    }

    [Fact]
    public async Task A_dropped_message_gets_no_reply_and_no_later_hook_sees_it()
    {
        await using var host = await TestHost.StartAsync(belfry: belfry => belfry
            .Incoming(context =>
            {
                if (context.Channel == "/dropped")
                {
                    context.Drop();
                }
            })
            .Incoming(context => Assert.NotEqual("/dropped", context.Channel)));
        var client = await host.Poller().JoinAsync("/*");

        Assert.Empty(await client.ExchangeAsync(client.PublishMessage("/dropped", "1")));

        await client.PublishAsync("/kept", "2");
        Assert.Equal(["2"], await client.NextDataAsync());
    }

    [Fact]
    public async Task Calls_in_process_pass_the_hooks_with_no_request()
    {
        await using var host = await TestHost.StartAsync(belfry: belfry => belfry.Incoming(context =>
            context.Refuse($"{context.Channel} [{string.Concat(context.Subscriptions)}] {context.IsServer} {context.GetHttpContext() is null}")));

        Assert.Equal("/a [] True True", (await Assert.ThrowsAsync<BelfryException>(() => host.Server.PublishAsync("a", 1).InTime())).Message);
        Assert.Equal("/meta/subscribe [/a] True True", (await Assert.ThrowsAsync<BelfryException>(() => host.Server.SubscribeAsync<int>("a").InTime())).Message);
    }

    [Fact]
    public async Task Data_that_no_hook_asks_for_stays_exact_while_the_rest_is_changed()
    {
        const string Data = """{ "n" : 1.10, "n":9007199254740993, "s":"\ud800\u00e9\/" }""";
        await using var host = await TestHost.StartAsync(belfry: belfry => belfry
            .Incoming(context => context.Ext["in"] = 1)
            .Outgoing(context => context.Ext["out"] = 2));
        var client = await host.Poller().JoinAsync("/a");

        await client.PublishAsync("/a", Data);

        var delivery = await client.NextDeliveryAsync();
        Assert.Equal((Data, """{"in":1,"out":2}"""), (delivery.Raw("data"), delivery.Raw("ext")));
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task Messages_on_one_socket_keep_their_order_behind_a_hook_that_waits(TransportMode carrier)
    {
        var gate = new Gate();
        await using var host = await StartHoldingTheFirstAsync(carrier, gate);
        var subscriber = await host.SocketAsync().JoinAsync("/a");
        var publisher = await host.SocketAsync();

        await publisher.SendAsync($"[{publisher.PublishMessage("/a", "1")},{publisher.PublishMessage("/a", "2")}]");
        await publisher.SendAsync(publisher.PublishMessage("/a", "3"));
        await gate.ReachedAsync();
        await subscriber.PublishAsync("/a", "0");
        gate.Open();

        Assert.Equal(["0", "1", "2", "3"], await subscriber.NextDataAsync(4));
    }

    [Fact]
    public async Task The_http_requests_of_one_session_keep_their_order_behind_a_hook_that_waits()
    {
        var gate = new Gate();
        await using var host = await StartHoldingTheFirstAsync(TransportMode.Auto, gate);
        var subscriber = await host.Poller().JoinAsync("/a");
        var publisher = await host.Poller().JoinAsync();
        var markers = await host.Server.SubscribeAsync<int>("/marker");

        var first = publisher.PublishAsync("/a", "1");
        await gate.ReachedAsync();

        // The marker names no session, so it does not wait, and it shows that the second request has come.
        var second = publisher.ExchangeAsync($$"""[{"channel":"/marker","data":0},{{publisher.PublishMessage("/a", "2")}}]""");
        await markers.FirstAsync(1);
        await subscriber.PublishAsync("/a", "0");
        gate.Open();

        await Task.WhenAll(first, second);
        Assert.Equal(["0", "1", "2"], await subscriber.NextDataAsync(3));
    }

    private static Task<TestHost> StartHoldingTheFirstAsync(TransportMode carrier, Gate gate) =>
        TestHost.StartAsync(carrier, belfry: belfry => belfry.OnIncoming(async context => await ((int?)context.Data == 1 ? gate.PassAsync() : Task.CompletedTask)));
}
