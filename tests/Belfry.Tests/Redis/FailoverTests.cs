using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Support;

namespace Belfry.Tests.Redis;

/// <summary>A replica takes over while the old master is still up.</summary>
public sealed class FailoverTests
{
    [Fact]
    public async Task A_failover_that_Sentinel_is_asked_for_loses_and_reorders_nothing_and_is_no_gap()
    {
        await using var master = await RedisServer.RunAsync();
        await using var replica = await master.AddReplicaAsync();
        await using var sentinel = await RedisServer.SentinelAsync(master, "main");
        await sentinel.UntilAsync("SENTINEL REPLICAS main", "master-link-status\nok");
        await using var nodes = Nodes.Hasty($"{sentinel.Address},serviceName=main");
        var (a, b) = await nodes.PairAsync();

        await PublishThroughAsync(a, b, async () =>
        {
            await sentinel.UntilAsync("SENTINEL FAILOVER main", "OK");
            await replica.UntilAsync($"PUBSUB CHANNELS {nodes.Prefix}*:kept", "space:kept");

            // Sentinel demotes it only some ten seconds later.
            Assert.StartsWith("master", await master.CallAsync("ROLE"));
        });
    }

    [Theory, InlineData(0), InlineData(1)]
    public async Task Nodes_leave_a_demoted_master_behind_a_switched_address_with_no_gap(int waitForReplicas)
    {
        await using var master = await RedisServer.RunAsync();
        await using var replica = await master.AddReplicaAsync();
        using var address = new Relay(master);
        await using var nodes = Nodes.Hasty(address.Address);
        var a = await nodes.AddAsync(redis: options => options.WaitForReplicas = waitForReplicas);
        var b = await nodes.AddAsync(redis: options => options.WaitForReplicas = waitForReplicas);

        await PublishThroughAsync(a, b, async () =>
        {
            Assert.Equal("OK", await master.CallAsync("FAILOVER"));
            await replica.UntilAsync("ROLE", "master");
            address.Target = replica.Port;
            await replica.UntilAsync($"PUBSUB CHANNELS {nodes.Prefix}*:kept", "space:kept");
            await Nodes.EventuallyAsync(async () => await a.IsReadyAsync() && await b.IsReadyAsync());
        });
    }

    [Fact]
    public async Task A_message_that_no_replica_has_is_neither_acknowledged_nor_delivered_so_its_retry_is_no_repeat()
    {
        await using var master = await RedisServer.RunAsync();
        using var replication = new Relay(master);
        await using var replica = await master.AddReplicaAsync(replication.Port);
        using var address = new Relay(master);
        await using var nodes = Nodes.Hasty(address.Address);
        var node = await nodes.AddAsync(redis: options => (options.WaitForReplicas, options.Timeout) = (1, TimeSpan.FromSeconds(2)));
        var client = await node.ArriveAsync(Via.NativeSocket);
        var start = (await client.SubscribeAsync("/kept/a")).Ext("position")!;
        await node.InsistAsync("/kept/a", 1);

        replication.Blackhole();
        var refused = await node.Poller().PublishWithAsync("/kept/a", 2, new { key = "2" });

        Assert.Contains("redis.waitForReplicas", refused.Text("error"));
        Assert.Equal("1", await node.HistoryAsync("/kept/a", start));
        await node.PublishRangeAsync("/plain", 0, 0);
        await replica.CallAsync("REPLICAOF NO ONE");
        address.Target = replica.Port;
        await master.CallAsync($"REPLICAOF 127.0.0.1 {replica.Port}");
        await node.InsistAsync("/kept/a", 2);
        await node.InsistAsync("/kept/a", 3);
        Assert.Equal("1 2 3", await client.NextWordsAsync(3));
        Assert.Equal("1 2 3", await node.HistoryAsync("/kept/a", start));
    }

    [Fact]
    public async Task A_burst_shares_its_waits_and_reaches_subscribers_whole_though_history_is_short()
    {
        await using var master = await RedisServer.RunAsync();
        await using var replica = await master.AddReplicaAsync();
        await using var nodes = new Nodes(master.Address);
        var node = await nodes.AddAsync(redis: options => options.WaitForReplicas = 1);
        var client = await node.ArriveAsync(Via.NativeSocket);
        var start = (await client.SubscribeAsync("/few/a")).Ext("position")!;
        var items = Enumerable.Range(1, 200).Select(number => $$"""{"channel":"/few/a","json-object":{{number}}}""");

        Assert.Equal(200, (await node.PublishItemsAsync(string.Join(',', items))).Status);

        Assert.Equal(string.Join(' ', Enumerable.Range(1, 200)), await client.NextWordsAsync(200));
        Assert.Equal("200", await replica.CallAsync($"HGET {nodes.Prefix}:v1:log:{{few}} count"));
        Assert.Equal("gap 199 200", await node.HistoryAsync("/few/a", start));
        Assert.Matches("cmdstat_wait:calls=[0-9]{1,2},", await master.CallAsync("INFO commandstats"));
    }

    private static async Task PublishThroughAsync(TestHost from, TestHost to, Func<Task> failover)
    {
        var client = await to.ArriveAsync(Via.NativeSocket);
        var start = (await client.SubscribeAsync("/kept/a")).Ext("position")!;
        var last = 1;
        await from.InsistAsync("/kept/a", last);
        for (var failing = failover(); ; await Task.WhenAny(failing, Task.Delay(10)))
        {
            var isOver = failing.IsCompleted;
            await from.InsistAsync("/kept/a", ++last);
            if (isOver)
            {
                await failing;
                break;
            }
        }

        var all = string.Join(' ', Enumerable.Range(1, last));
        Assert.Equal(all, await client.NextWordsAsync(last));
        Assert.Equal(all, await from.HistoryAsync("/kept/a", start));
    }
}
