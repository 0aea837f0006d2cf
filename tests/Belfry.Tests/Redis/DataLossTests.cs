using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Support;

namespace Belfry.Tests.Redis;

/// <summary>Redis loses some or all of what it had acknowledged.</summary>
public sealed class DataLossTests
{
    [Theory, InlineData(false), InlineData(true)]
    public async Task A_flush_or_a_restart_is_a_told_gap_and_presence_and_sessions_are_listed_again(bool restart)
    {
        await using var redis = await RedisServer.RunAsync();
        await using var nodes = Nodes.Hasty(redis.Address);
        var (a, b) = await nodes.PairAsync();
        var (client, poller) = (await b.ArriveAsync(Via.NativeSocket, "ann"), await b.Poller().JoinAsync());
        await client.SubscribeAsync("/kept/a", "/seen/a");
        var (leaver, events) = (await b.JoinAsAsync("bob", "/seen/a"), b.Server.WatchEvents());
        await b.MembersAsync("/seen/a");
        await a.PublishRangeAsync("/kept/a", 1, 1);
        var before = (await client.NextDeliveryAsync()).Ext("position");

        await (restart ? redis.KillAsync() : redis.CallAsync("FLUSHALL"));
        await leaver.UnsubscribeAsync("/seen/a");
        await (restart ? redis.StartAsync() : Task.CompletedTask);
        await a.InsistAsync("/kept/a", 2);

        Assert.Equal("gap", (await client.NextBesideAsync("/seen/a")).NoticeType());
        var after = await client.NextBesideAsync("/seen/a");
        Assert.Equal("2", after.Raw("data"));
        Assert.NotEqual(before, after.Ext("position"));
        Assert.Equal("bob", (await events.Where(one => one.Type == BelfryEventType.Leave).FirstAsync(1))[0].UserId);
        await Nodes.EventuallyAsync(async () => await a.MembersAsync("/seen/a") == "ann");
        await Nodes.EventuallyAsync(async () =>
        {
            // Only a flush, which breaks no link, can go unnoticed for a moment.
            var reply = await a.Poller().Continuing(poller).ConnectAsync();
            Assert.True(!restart || reply.GetProperty("advice").Text("reconnect") == "retry", reply.ToString());
            return reply.Succeeded();
        });
        await Nodes.EventuallyAsync(a.IsReadyAsync);
        Assert.False((await (await a.ArriveAsync(Via.NativeSocket)).SubscribeWithAsync("/kept/a", new { since = before })).AssertSuccess().Recovered());
    }
}
