using System.Diagnostics;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Core.Telemetry;
using Belfry.Tests.Support;

namespace Belfry.Tests.Redis;

/// <summary>One node loses Redis, which keeps all that it had.</summary>
public sealed class BrokenLinkTests(RedisServer redis) : IClassFixture<RedisServer>
{
    [Fact]
    public async Task While_Redis_is_away_publishes_are_refused_at_once_and_afterwards_what_was_missed_is_filled_in_or_told()
    {
        using var relay = new Relay(redis);
        await using var nodes = Nodes.Hasty(redis.Address);
        var (cut, other) = (await nodes.AddAsync(relay.Address, options => options.Timeout = Deadline.Limit), await nodes.AddAsync());
        var (client, trimmed) = (await cut.ArriveAsync(Via.NativeSocket), await cut.ArriveAsync(Via.NativeSocket));
        var neighbour = await cut.ArriveAsync(Via.NativeSocket);
        await client.SubscribeAsync("/kept/*", "/x");
        await trimmed.SubscribeAsync("/few/a");
        await neighbour.SubscribeAsync("/few/b");
        var elsewhere = await other.Poller().JoinAsync();

        relay.Cut();
        var watch = Stopwatch.StartNew();
        Assert.False(await cut.IsReadyAsync());
        Assert.StartsWith("503:", (await client.PublishAsync("/x", "0")).Text("error"));
        Assert.Equal(503, (await cut.PublishItemsAsync("""{"channel":"x","json-object":0}""")).Status);
        Assert.Equal("retry", (await cut.Poller().Continuing(elsewhere).ConnectAsync()).GetProperty("advice").Text("reconnect"));
        Assert.True(watch.Elapsed < Deadline.Limit / 2, "A refusal waited for the timeout.");
        (await client.SubscribeAsync("/new")).AssertSuccess();
        await other.PublishRangeAsync("/kept/a", 1, 3);
        await other.PublishRangeAsync("/few/a", 1, 5);
        await other.PublishRangeAsync("/few/b", 1, 1);
        using var readings = new Readings(cut.Services);
        await readings.ExpectAsync(("belfry.engine.up", 0));
        relay.Mend();

        // Nothing follows these, so only looking for them can find them.
        Assert.Equal("1 2 3", await client.NextWordsBesideAsync(3, "/x", "/new"));
        Assert.Equal("gap 4 5", await trimmed.NextWordsAsync(3));
        Assert.Equal("1", await neighbour.NextWordsAsync(1));
        await Nodes.EventuallyAsync(cut.IsReadyAsync);
        await readings.ExpectAsync(("belfry.engine.up", 1), ("belfry.cluster.nodes", 2));
        await redis.UntilAsync($"PUBSUB CHANNELS {nodes.Prefix}*:x", "space:x");
        await redis.UntilAsync($"PUBSUB CHANNELS {nodes.Prefix}*:new", "space:new");
        await other.PublishRangeAsync("/x", 4, 4);
        await other.PublishRangeAsync("/new", 5, 5);
        Assert.Equal("4 5", await client.NextWordsBesideAsync(2, "/x", "/new"));
    }

    [Fact]
    public async Task Joins_and_leaves_that_a_node_missed_reach_its_watchers()
    {
        using var relay = new Relay(redis);
        await using var nodes = Nodes.Hasty(redis.Address);
        var (cut, other) = (await nodes.AddAsync(relay.Address), await nodes.AddAsync());
        var watcher = await cut.ArriveAsync(Via.NativeSocket, "eve");
        var ann = await other.JoinAsAsync("ann", "/seen/a");
        await other.MembersAsync("/seen/a");
        await watcher.SubscribeWithAsync("/seen/a", new { presence = true });

        relay.Cut();
        await ann.UnsubscribeAsync("/seen/a");
        await other.JoinAsAsync("bob", "/seen/a");
        await other.MembersAsync("/seen/a");
        relay.Mend();

        List<string> changes = [];
        while (changes.Count < 2 && await watcher.NextBesideAsync("/seen/a") is var change)
        {
            Assert.Null(change.Ext("position"));
            changes.AddRange(change.GetProperty("data").Text("user") is not "eve" and var user ? [$"{change.Ext("presence")} {user}"] : []);
        }

        Assert.Equal(["leave ann", "join bob"], changes);
    }

    [Fact]
    public async Task A_stream_stays_whole_while_subscriptions_are_killed_and_scripts_are_flushed()
    {
        await using var nodes = new Nodes(redis.Address);
        var (a, b) = await nodes.PairAsync();
        var client = await b.ArriveAsync(Via.NativeSocket);
        await client.SubscribeAsync("/kept/*");

        for (var round = 0; round < 5; round++)
        {
            var publishing = a.PublishRangeAsync($"/kept/{round}", round * 100, (round * 100) + 99);
            await redis.CallAsync("CLIENT KILL TYPE pubsub");
            await redis.CallAsync("SCRIPT FLUSH");
            await publishing;
        }

        Assert.Equal(string.Join(' ', Enumerable.Range(0, 500)), await client.NextWordsAsync(500));
        await redis.UntilAsync($"PUBSUB CHANNELS {nodes.Prefix}*:kept", "space:kept");
    }

    [Fact]
    public async Task Links_that_fall_silent_are_replaced()
    {
        using var relay = new Relay(redis);
        await using var nodes = Nodes.Hasty(redis.Address);
        var (cut, other) = (await nodes.AddAsync(relay.Address, options => options.Timeout = TimeSpan.FromSeconds(1)), await nodes.AddAsync());
        var client = await cut.SocketAsync().JoinAsync("/kept/a");

        relay.Blackhole();
        await other.PublishRangeAsync("/kept/a", 1, 2);

        Assert.False(await cut.IsReadyAsync());
        Assert.Equal("1 2", await client.NextWordsAsync(2));
        await Nodes.EventuallyAsync(cut.IsReadyAsync);
    }
}
