using System.Collections.Concurrent;
using System.Security.Claims;
using System.Text.RegularExpressions;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;

namespace Belfry.Tests.Redis;

/// <summary>Any request may land on any node.</summary>
public sealed class MovingTests(RedisServer redis) : IClassFixture<RedisServer>, IAsyncLifetime
{
    private readonly Nodes _nodes = new(redis.Address);

    public ValueTask InitializeAsync() => default;

    public ValueTask DisposeAsync() => _nodes.DisposeAsync();

    [Fact]
    public Task Sessions_move_under_running_streams() => MoveUnderStreamsAsync(_nodes);

    [Fact]
    public Task Sessions_move_under_running_streams_through_an_outgoing_hook()
    {
        _nodes.Belfry = belfry => belfry.OnOutgoing(async context =>
        {
            await Task.Yield();
            context.Ext["seen"] = true;
        });
        return MoveUnderStreamsAsync(_nodes);
    }

    [Fact]
    public async Task A_move_raises_no_event_and_the_socket_is_then_served_without_Redis()
    {
        var (a, b) = await _nodes.PairAsync();
        var (atA, atB) = (a.Server.WatchEvents(), b.Server.WatchEvents());
        var poller = await a.Poller(Via.LongPolling, ApiCalls.Bearer(TestTokens.For("ann"))).JoinAsync("/seen/a", "/x");
        await a.MembersAsync("/seen/a");

        var socket = (await b.SocketAsync()).Continuing(poller);
        (await socket.ConnectAsync()).AssertSuccess();
        await redis.CallAsync("CONFIG RESETSTAT");
        for (var i = 0; i < 50; i++)
        {
            (await socket.ConnectAsync()).AssertSuccess();
        }

        // A node's own heartbeat may fall in between.
        Assert.DoesNotMatch(new Regex(@"cmdstat_(get|set|publish):calls=\d\d"), await redis.CallAsync("INFO commandstats"));
        Assert.Equal("ann", await b.MembersAsync("/seen/a"));
        await socket.UnsubscribeAsync("/x");
        await a.Poller().PublishAsync("/end", "0");
        Assert.Equal("Connect Join Occupied Publish Subscribe Subscribe", string.Join(' ', (await atA.FirstAsync(6)).Select(one => $"{one.Type}").Order()));
        Assert.Equal((BelfryEventType.Unsubscribe, "ann"), (await atB.FirstAsync(1)).Select(one => (one.Type, one.UserId)).Single());
        Assert.Empty(a.OpenSessions());
    }

    [Fact]
    public async Task Relayed_requests_and_a_moved_session_keep_the_hosts_user_and_hooks_see_the_request()
    {
        ConcurrentQueue<string> seen = new();
        _nodes.App = app =>
        {
            app.Use((context, next) =>
            {
                context.User = new(new ClaimsIdentity([new Claim("sub", "ann"), new Claim(ClaimTypes.Role, "admin")], "test"));
                return next(context);
            });
            app.MapBelfry();
        };
        _nodes.Belfry = belfry => belfry.OnIncoming(context =>
        {
            var http = context.GetHttpContext()!;
            seen.Enqueue($"{context.Channel} {context.UserId} {http.Request.Headers["X-Via"]} {http.User.IsInRole("admin")}");
            return default;
        });
        var (a, b) = await _nodes.PairAsync();
        var first = await a.Poller().JoinAsync();
        var stray = b.Poller(Via.LongPolling, ("X-Via", "poll")).Continuing(first);

        (await stray.SubscribeAsync("/x")).AssertSuccess();
        (await stray.PublishAsync("/x", "1")).AssertSuccess();
        Assert.Equal("ann", (await stray.NextDeliveryAsync()).Ext("user"));
        Assert.Empty(b.OpenSessions());
        (await (await b.SocketAsync(("X-Via", "socket"))).Continuing(first).PublishAsync("/x", "2")).AssertSuccess();

        Assert.Equal(["/x ann poll True", "/x ann socket True"], seen.Where(line => line.StartsWith("/x", StringComparison.Ordinal)));
        Assert.True(Assert.Single(b.OpenSessions()).Identity!.Principal!.IsInRole("admin"));
    }

    [Fact]
    public async Task An_event_stream_brings_its_session_with_its_queue()
    {
        var (a, b) = await _nodes.PairAsync();
        var poller = await a.Poller().JoinAsync("/x");
        await a.PublishRangeAsync("/x", 1, 2);

        var stream = await EventStream.OpenAsync(b, $"/faye/{poller.Id}");
        (await poller.CallAsync(poller.ConnectMessage(type: "eventsource"))).AssertSuccess();
        (await poller.PublishAsync("/x", "3")).AssertSuccess();

        Assert.Equal(["1", "2", "3"], await stream.NextDataAsync(3));
        Assert.Empty(a.OpenSessions());
    }

    [Fact]
    public async Task A_relayed_poll_that_its_client_abandons_takes_nothing()
    {
        var (a, b) = await _nodes.PairAsync();
        var poller = await a.Poller().JoinAsync("/x");
        using var leave = new CancellationTokenSource();
        var held = await b.Poller().Continuing(poller).HoldAsync(leave.Token);

        await leave.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => held);
        await Deadline.UntilAsync(() => b.OpenRequests == 0);
        await a.PublishRangeAsync("/x", 1, 1);

        Assert.Equal("1", await b.Poller().Continuing(poller).NextWordsAsync(1));
    }

    [Fact]
    public async Task Any_node_tells_why_a_session_ended_and_that_one_never_was()
    {
        var (a, b) = await _nodes.PairAsync();
        var poller = await a.ArriveAsync(Via.LongPolling, "ann");
        (await b.CallAsync("POST /control/disconnect?userId=ann")).AssertOk();

        foreach (var client in new BayeuxClient[] { b.Poller(), await b.SocketAsync() })
        {
            var reply = await client.Continuing(poller).ConnectAsync();
            Assert.Contains("The server ended the session", reply.Text("error"));
            Assert.Equal("none", reply.GetProperty("advice").Text("reconnect"));
            client.Id = new string('a', 31);
            Assert.Equal("handshake", (await client.ConnectAsync()).GetProperty("advice").Text("reconnect"));
        }
    }

    [Fact]
    public async Task A_session_that_has_just_begun_a_replay_moves_with_all_of_it()
    {
        var (a, b) = await _nodes.PairAsync();
        await Task.WhenAll(Enumerable.Range(0, 2500).Select(_ => a.Server.PublishAsync("/kept/a", 0).AsTask()));
        var poller = await a.ArriveAsync(Via.LongPolling);
        var socket = (await b.SocketAsync()).Continuing(poller);

        (await poller.SubscribeWithAsync("/kept/a", new { last = 2500 })).AssertSuccess();
        (await socket.ConnectAsync()).AssertSuccess();

        Assert.Equal(Enumerable.Range(1, 2500).Select(count => $"{count}"), (await socket.UntilLiveAsync()).Select(one => one.Ext("position")!.Split('-')[1]));
    }

    [Fact]
    public async Task A_draining_node_hands_on_its_sessions_with_their_queues_and_lets_go_of_relayed_polls()
    {
        var (a, b) = await _nodes.PairAsync();
        var (poller, socket) = (await a.Poller().JoinAsync("/x"), await a.JoinAsAsync("ann", "/y", "/seen/a"));
        var relayed = await a.Poller().Continuing(await b.Poller().JoinAsync()).HoldAsync();
        await b.PublishRangeAsync("/x", 1, 2);

        var stopping = a.StopAsync();
        Assert.Equal(1001, (await socket.ClosedAsync()).Code);
        await b.PublishRangeAsync("/y", 3, 3);
        Assert.Single(await relayed).AssertSuccess();
        await stopping;

        Assert.Equal("1 2", await b.Poller().Continuing(poller).NextWordsAsync(2));
        Assert.Equal("3", await b.Poller().Continuing(socket).NextWordsAsync(1));
        Assert.Equal("ann", await b.MembersAsync("/seen/a"));
    }

    /// <summary>Sessions hop from node to node, with stray requests in between, while numbers flow with and without history.</summary>
    internal static async Task MoveUnderStreamsAsync(Nodes nodes)
    {
        TestHost[] hosts = [await nodes.AddAsync(), await nodes.AddAsync(), await nodes.AddAsync()];
        string[] channels = ["/x/1", "/y/1", "/kept/1"];
        var clients = await Task.WhenAll(hosts.Select(host => host.Poller().JoinAsync("/x/*", "/y/1", "/kept/**")));
        var hopping = Task.WhenAll(clients.Select(HopAsync));
        var counts = await Task.WhenAll(channels.Select(async (channel, i) =>
        {
            var count = 0;
            for (; !hopping.IsCompleted && count < 20_000; count += 5)
            {
                await Task.WhenAll([.. Enumerable.Range(count, 5).Select(number => hosts[i].PushAsync(channel, $"{number}"))]);
            }

            return count;
        }));

        foreach (var (client, heard) in await hopping)
        {
            while (heard.Count < counts.Sum())
            {
                heard.Add(await client.NextDeliveryAsync());
            }

            Assert.All(channels, (channel, i) => Assert.Equal(
                Enumerable.Range(0, counts[i]), heard.Where(one => one.Text("channel") == channel).Select(one => one.GetProperty("data").GetInt32())));
        }

        async Task<(BayeuxClient, List<System.Text.Json.JsonElement>)> HopAsync(BayeuxHttpClient poller, int home)
        {
            List<System.Text.Json.JsonElement> heard = [];
            BayeuxSocketClient? socket = null;
            for (var hop = 1; hop <= 8; hop++)
            {
                var next = (await hosts[(home + hop) % 3].SocketAsync()).Continuing(poller);
                (await next.ConnectAsync()).AssertSuccess();
                if (socket is not null)
                {
                    Assert.Equal(1001, (await socket.ClosedAsync()).Code);
                    heard.AddRange(socket.Deliveries);
                }

                (await hosts[home].Poller().Continuing(poller).PublishAsync("/stray", "0")).AssertSuccess();
                socket = next;
            }

            return (socket!, heard);
        }
    }
}
