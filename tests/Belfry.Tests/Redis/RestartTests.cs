using Belfry.Client;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Client;
using Belfry.Tests.Support;

namespace Belfry.Tests.Redis;

/// <summary>Redis restarts from a snapshot, which has all that was acknowledged or only some of it.</summary>
public sealed class RestartTests
{
    private static readonly string[] s_withoutInfo = ["--user", "default", "on", "nopass", "~*", "&*", "+@all", "-@dangerous", "+save"];

    [Theory, InlineData(true), InlineData(false)]
    public async Task Restarts_that_lost_nothing_are_no_gap_at_any_door(bool allowsInfo)
    {
        var settings = allowsInfo ? [] : s_withoutInfo;
        await using var redis = await RedisServer.RunAsync(settings);
        await using var nodes = Nodes.Hasty(redis.Address);
        var (a, b) = await nodes.PairAsync();
        var live = await b.ArriveAsync(Via.NativeSocket);
        var start = (await live.SubscribeAsync("/kept/a")).Ext("position")!;
        await using var client = Clients.To(b.Url);
        var reader = await client.ReadAsync("/kept/a");
        await using var inProcess = await b.Server.SubscribeAsync<int>("/kept/*");
        await a.PublishRangeAsync("/kept/a", 1, 2);

        foreach (var number in new[] { 3, 4 })
        {
            await redis.CallAsync("SAVE");
            await redis.RestartAsync(settings);
            await a.InsistAsync("/kept/a", number);
            await b.HistoryAsync("/kept/a", start);
        }

        var delivered = await DeliveriesAsync(live, 4);
        Assert.Equal(["1", "2", "3", "4"], delivered.Select(one => one.Data));
        Assert.Equal(3, delivered.Select(one => one.Position.Split('-')[0]).Distinct().Count());
        await reader.ExpectRangeAsync(1, 4);
        Assert.Equal([(1, false), (2, false), (3, false), (4, false)], (await inProcess.FirstAsync(4)).Select(one => (one.Data, one.FollowsGap)));

        var resumer = await a.ArriveAsync(Via.NativeSocket);
        Assert.True((await resumer.SubscribeWithAsync("/kept/a", new { since = start })).Recovered());
        Assert.Equal(delivered, await DeliveriesAsync(resumer, 4));
        Assert.Equal("live", await resumer.NextWordsAsync(1));
        await using var late = Clients.To(a.Url);
        await (await late.ReadAsync("/kept/*", new ClientSubscriptionOptions { Since = start })).ExpectRangeAsync(1, 4);
        using var poll = await a.Http.GetAsync($"/poll/kept/a?since={delivered[1].Position}");
        Assert.Equal(("3", false), (await poll.Content.ReadAsStringAsync(), poll.Headers.Contains("Belfry-Recovered")));
        Assert.Equal("1 2 3 4", await a.HistoryAsync("/kept/a", start));
    }

    [Theory, InlineData(true), InlineData(false)]
    public async Task A_lost_end_is_told_and_what_is_kept_is_replayed_once_though_the_count_has_grown_past_it(bool allowsInfo)
    {
        var settings = allowsInfo ? [] : s_withoutInfo;
        await using var redis = await RedisServer.RunAsync(settings);
        using var relay = new Relay(redis);
        await using var nodes = Nodes.Hasty(redis.Address);
        var knowing = await nodes.AddAsync(relay.Address);
        var live = await knowing.ArriveAsync(Via.NativeSocket);
        var start = (await live.SubscribeAsync("/kept/a")).Ext("position")!;
        await knowing.PublishRangeAsync("/kept/a", 1, 2);
        await redis.CallAsync("SAVE");
        await knowing.PublishRangeAsync("/kept/a", 3, 4);
        var before = await DeliveriesAsync(live, 4);

        // The first to write afterwards is a node that knows nothing of before.
        relay.Cut();
        await redis.RestartAsync(settings);
        var fresh = await nodes.AddAsync();
        await fresh.PublishRangeAsync("/kept/a", 5, 7);
        relay.Mend();

        Assert.Equal("gap", await live.NextWordsAsync(1));
        var after = await DeliveriesAsync(live, 3);
        Assert.Equal(["5", "6", "7"], after.Select(one => one.Data));
        Assert.Empty(after.Select(one => one.Position).Intersect(before.Select(one => one.Position)));
        Assert.Equal("gap 1 2 5 6 7", await fresh.HistoryAsync("/kept/a", start));
        Assert.Equal("gap 5 6 7", await fresh.HistoryAsync("/kept/a", before[1].Position));
        Assert.Equal("6 7", await fresh.HistoryAsync("/kept/a", after[0].Position));
        var resumer = await fresh.ArriveAsync(Via.NativeSocket);
        Assert.False((await resumer.SubscribeWithAsync("/kept/a", new { since = before[3].Position })).Recovered());
        Assert.Equal("5 6 7 live", await resumer.NextWordsAsync(4));
    }

    [Theory, InlineData(true), InlineData(false)]
    public async Task A_loss_is_told_though_the_only_node_that_knew_of_it_has_gone(bool isAnyLeft)
    {
        await using var redis = await RedisServer.RunAsync();
        await using var nodes = Nodes.Hasty(redis.Address);
        var first = await nodes.AddAsync();
        var start = (await first.CallAsync("GET /control/history?channel=/kept/a")).Json.Text("position")!;
        await first.PublishRangeAsync("/kept/a", 1, 1);
        await (isAnyLeft ? Task.CompletedTask : first.StopAsync());
        await redis.CallAsync("SAVE");

        // The snapshot has never heard of this node.
        var knowing = await nodes.AddAsync();
        await knowing.PublishRangeAsync("/kept/a", 2, 2);
        await knowing.StopAsync();
        await redis.RestartAsync();

        var asked = isAnyLeft ? first : await nodes.AddAsync();
        await asked.InsistAsync("/kept/a", 3);
        Assert.Equal("gap 1 3", await asked.HistoryAsync("/kept/a", start));
    }

    [Fact]
    public async Task An_epoch_that_was_lost_whole_is_a_gap_for_those_who_never_saw_it()
    {
        await using var redis = await RedisServer.RunAsync();
        await using var nodes = Nodes.Hasty(redis.Address);
        var node = await nodes.AddAsync();
        var start = (await node.CallAsync("GET /control/history?channel=/kept/a")).Json.Text("position")!;
        await node.PublishRangeAsync("/kept/a", 1, 1);
        await redis.CallAsync("SAVE");
        await redis.RestartAsync();
        await node.InsistAsync("/kept/a", 2);
        var inLostEpoch = (await node.CallAsync("GET /control/history?channel=/kept/a")).Json.Text("position")!;

        await redis.RestartAsync();
        await node.InsistAsync("/kept/a", 3);

        Assert.Equal("gap 1 3", await node.HistoryAsync("/kept/a", start));
        Assert.Equal("gap 3", await node.HistoryAsync("/kept/a", inLostEpoch));
    }

    [Fact]
    public async Task An_epoch_that_a_node_of_the_first_release_began_is_a_gap_with_all_that_is_kept()
    {
        await using var redis = await RedisServer.RunAsync();
        await using var nodes = new Nodes(redis.Address);
        var node = await nodes.AddAsync();
        var start = (await node.CallAsync("GET /control/history?channel=/kept/a")).Json.Text("position")!;
        await node.PublishRangeAsync("/kept/a", 1, 2);

        // What that node's script writes when it finds a new server.
        await redis.CallAsync($"HSET {nodes.Prefix}:v1:log:{{kept}} epoch 1released0000 began 2");
        await node.PublishRangeAsync("/kept/a", 3, 3);

        Assert.Equal("gap 1 2 3", await node.HistoryAsync("/kept/a", start));
        Assert.Equal("2 3", await node.HistoryAsync("/kept/a", "1released0000-1"));
    }

    private static async Task<List<(string Data, string Position)>> DeliveriesAsync(BayeuxClient client, int count) =>
        (await client.NextDeliveriesAsync(count)).ConvertAll(one => (one.Raw("data")!, one.Ext("position")!));
}
