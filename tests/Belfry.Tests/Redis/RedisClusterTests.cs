using Belfry.Tests.Core.Engines;

namespace Belfry.Tests.Redis;

public sealed class RedisClusterTests(RedisShards redis) : EngineContract, IClassFixture<RedisShards>
{
    [Fact]
    public async Task Sessions_move_under_running_streams()
    {
        await using var nodes = new Nodes(redis.Address);
        await MovingTests.MoveUnderStreamsAsync(nodes);
    }

    protected override ValueTask<Action<BelfryBuilder>> CreateStoreAsync()
    {
        var prefix = Guid.NewGuid().ToString("N");
        return new(belfry => belfry.UseRedis(redis.Address, options => (options.Prefix, options.Timeout) = (prefix, TimeSpan.FromSeconds(20))));
    }
}
