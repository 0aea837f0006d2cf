using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Client;
using Belfry.Tests.Core.Telemetry;
using Belfry.Tests.Support;

namespace Belfry.Tests.Redis;

/// <summary>What history cannot bring back is told, or refused, and never passed over.</summary>
public sealed class BreakNoticeTests
{
    [Fact]
    public async Task A_node_that_Redis_drops_for_its_output_buffer_tells_those_who_have_no_history_to_read()
    {
        await using var redis = await RedisServer.RunAsync("--client-output-buffer-limit", "pubsub", "100kb", "0", "0");

        // Valkey would send a long message without copying it into that buffer. Redis has no such setting.
        await redis.CallAsync("CONFIG SET min-string-size-avoid-copy-reply 0");

        // The notice must not wait for the next renewal of a lease.
        await using var nodes = new Nodes(redis.Address) { Lease = TimeSpan.FromMinutes(10) };
        var node = await nodes.AddAsync();
        var (plain, kept, everything) =
            (await node.ArriveAsync(Via.LongPolling), await node.ArriveAsync(Via.NativeSocket), await node.ArriveAsync(Via.NativeSocket));
        await plain.SubscribeAsync("/x");
        await kept.SubscribeAsync("/kept/*");
        await everything.SubscribeAsync("/*");
        await using var client = Clients.To(node.Url);
        await using var remote = await client.SubscribeAsync<int>("/x").InTime();
        await using var inProcess = await node.Server.SubscribeAsync<int>("/x");
        using var events = await node.Http.GetAsync("/sse/x", HttpCompletionOption.ResponseHeadersRead);
        using var lines = new StreamReader(await events.Content.ReadAsStreamAsync());
        using var readings = new Readings(node.Services);

        await node.Server.PublishAsync("/x", new string('x', 500_000));

        Assert.Equal("gap", await plain.NextWordsAsync(1));
        await node.PublishRangeAsync("/x", 1, 1);
        await node.PublishRangeAsync("/kept/a", 2, 2);
        Assert.Equal("1", await plain.NextWordsAsync(1));
        Assert.Equal("gap 1", await everything.NextWordsAsync(2));
        Assert.Equal("2", await kept.NextWordsAsync(1));
        Assert.True((await remote.FirstAsync(1))[0].FollowsGap);
        Assert.True((await inProcess.FirstAsync(1))[0].FollowsGap);
        while (await lines.ReadLineAsync().InTime() is var line and not "event: gap")
        {
            Assert.NotEqual("data: 1", line ?? "data: 1");
        }

        await readings.ExpectAsync(("belfry.engine.breaks", 1), ("belfry.gaps cause=engine", 5));
        Assert.Contains(node.Logs.Entries, entry => entry.Message.Contains("link to Redis broke", StringComparison.Ordinal));
    }

    [Fact]
    public async Task Watchers_are_set_right_when_the_joins_and_leaves_that_they_missed_are_gone()
    {
        await using var redis = await RedisServer.RunAsync();
        using var relay = new Relay(redis);
        await using var nodes = Nodes.Hasty(redis.Address);
        var (cut, other) = (await nodes.AddAsync(relay.Address), await nodes.AddAsync());
        var ann = await other.JoinAsAsync("ann", "/seen/a");
        await other.JoinAsAsync("stays", "/seen/a");
        await other.MembersAsync("/seen/a");
        await using var watcher = await cut.Server.WatchPresenceAsync("/seen/a");

        relay.Cut();
        await ann.UnsubscribeAsync("/seen/a");
        await other.JoinAsAsync("bob", "/seen/a");
        Assert.Equal("bob stays", await other.MembersAsync("/seen/a"));
        await redis.CallAsync($"DEL {(await redis.CallAsync($"KEYS {nodes.Prefix}:v1:changes:*")).Replace('\n', ' ')}");
        relay.Mend();

        Assert.Equal([("ann", false), ("bob", true)], (await watcher.FirstAsync(2)).Select(change => (change.Member.User, change.Joined)));
    }

    [Fact]
    public async Task Every_channel_can_be_heard_under_an_ACL_for_the_prefix_and_under_a_narrower_one_the_cause_is_given()
    {
        await using var redis = await RedisServer.RunAsync();
        await redis.CallAsync("ACL SETUSER usual on >secret ~belfry:* &belfry:* +@all -@dangerous");
        await redis.CallAsync("ACL SETUSER narrow on >secret ~belfry:* &belfry:v1:0:node:* &belfry:v1:0:space:x +@all");
        await using var nodes = new Nodes(redis.Address) { Prefix = "belfry" };
        var (usual, narrow) = (await nodes.AddAsync($"redis://usual:secret@{redis.Address}"), await nodes.AddAsync($"redis://narrow:secret@{redis.Address}"));
        var (client, refused) = (await usual.ArriveAsync(Via.NativeSocket), await narrow.ArriveAsync(Via.NativeSocket));

        (await client.SubscribeAsync("/**")).AssertSuccess();
        await narrow.PublishRangeAsync("/x", 1, 1);
        await usual.PublishRangeAsync("/kept/a", 2, 2);

        Assert.Equal("1 2", await client.NextWordsAsync(2));
        Assert.Contains("ACL", (await refused.SubscribeAsync("/**")).Text("error"));
        Assert.Contains("ACL", (await refused.SubscribeAsync("/y")).Text("error"));
        (await refused.SubscribeAsync("/x")).AssertSuccess();
    }
}
