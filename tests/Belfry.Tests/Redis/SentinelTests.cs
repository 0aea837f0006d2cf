using Belfry.Tests.Support;

namespace Belfry.Tests.Redis;

public sealed class SentinelTests
{
    [Fact]
    public async Task A_failover_to_a_replica_that_lagged_is_a_told_gap_and_reuses_no_position()
    {
        await using var master = await RedisServer.RunAsync();
        await using var replica = await RedisServer.RunAsync("--replicaof", "127.0.0.1", $"{master.Port}");
        await replica.UntilAsync("INFO replication", "master_link_status:up");
        await using var sentinel = await RedisServer.SentinelAsync(master, "main");
        await sentinel.UntilAsync("SENTINEL REPLICAS main", "master-link-status\nok");
        await using var nodes = Nodes.Hasty($"{sentinel.Address},serviceName=main");
        var (a, b) = await nodes.PairAsync();
        var client = await b.ArriveAsync(Via.NativeSocket);
        await client.SubscribeAsync("/kept/a", "/x");
        await a.PublishRangeAsync("/kept/a", 1, 1);
        await replica.UntilAsync($"HGET {nodes.Prefix}:v1:log:{{kept}} count", "1");

        // The master no longer lets its replica in.
        await master.CallAsync("ACL SETUSER default -psync -sync");
        await master.CallAsync("CLIENT KILL TYPE replica");
        await a.PublishRangeAsync("/kept/a", 2, 3);
        var before = new[] { await client.NextDeliveryAsync(), await client.NextDeliveryAsync(), await client.NextDeliveryAsync() };
        await master.KillAsync();
        await a.InsistAsync("/kept/a", 4);

        Assert.Equal("gap", (await client.NextBesideAsync("/x")).NoticeType());
        var after = await client.NextBesideAsync("/x");
        Assert.Equal("4", after.Raw("data"));
        Assert.DoesNotContain(after.Ext("position"), before.Select(one => one.Ext("position")));
        await Nodes.EventuallyAsync(async () => await a.IsReadyAsync() && await b.IsReadyAsync());
        await replica.UntilAsync($"PUBSUB CHANNELS {nodes.Prefix}*:x", "space:x");
        await a.PublishRangeAsync("/x", 5, 5);
        Assert.Equal("5", (await client.NextBesideAsync("/x")).Raw("data"));
    }

    [Fact]
    public async Task After_a_planned_failover_the_nodes_listen_at_the_new_master()
    {
        await using var master = await RedisServer.RunAsync();
        await using var replica = await RedisServer.RunAsync("--replicaof", "127.0.0.1", $"{master.Port}");
        await replica.UntilAsync("INFO replication", "master_link_status:up");
        await using var sentinel = await RedisServer.SentinelAsync(master, "main");
        await sentinel.UntilAsync("SENTINEL REPLICAS main", "master-link-status\nok");
        await using var nodes = Nodes.Hasty($"{sentinel.Address},serviceName=main");
        var (a, b) = await nodes.PairAsync();
        var client = await b.SocketAsync().JoinAsync("/x");

        await sentinel.UntilAsync("SENTINEL FAILOVER main", "OK");

        // Sentinel does the same to the old master, but only some ten seconds later.
        await replica.UntilAsync("ROLE", "master");
        await master.CallAsync($"REPLICAOF 127.0.0.1 {replica.Port}");
        await master.CallAsync("CLIENT KILL TYPE normal");
        await master.CallAsync("CLIENT KILL TYPE pubsub");

        await replica.UntilAsync($"PUBSUB CHANNELS {nodes.Prefix}*:x", "space:x");
        await Nodes.EventuallyAsync(async () => await a.IsReadyAsync() && await b.IsReadyAsync());
        await a.InsistAsync("/x", 1);
        Assert.Equal("1", await client.NextWordsAsync(1));
    }
}
