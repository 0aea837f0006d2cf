namespace Belfry.Tests.Redis;

/// <summary>A real Redis Cluster of three masters.</summary>
public sealed class RedisShards : IAsyncLifetime
{
    private static readonly string[] s_slots = ["0 5460", "5461 10922", "10923 16383"];

    private readonly RedisServer[] _masters = [new(), new(), new()];

    public string Address => _masters[0].Address;

    public async ValueTask InitializeAsync()
    {
        int[] buses = [.. _masters.Select(_ => RedisServer.FreePort())];
        foreach (var (i, master) in _masters.Index())
        {
            await master.StartAsync("--cluster-enabled", "yes", "--cluster-port", $"{buses[i]}");
            Assert.Equal("OK", await master.CallAsync($"CLUSTER ADDSLOTSRANGE {s_slots[i]}"));
            for (var earlier = 0; earlier < i; earlier++)
            {
                Assert.Equal("OK", await master.CallAsync($"CLUSTER MEET 127.0.0.1 {_masters[earlier].Port} {buses[earlier]}"));
            }
        }

        await Task.WhenAll(_masters.Select(master => master.UntilAsync("CLUSTER INFO", "cluster_state:ok")));
    }

    public async ValueTask DisposeAsync() => await Task.WhenAll(_masters.Select(master => master.DisposeAsync().AsTask()));
}
