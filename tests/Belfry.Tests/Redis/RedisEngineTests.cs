using Belfry.Tests.Core.Engines;

namespace Belfry.Tests.Redis;

public sealed class RedisEngineTests(RedisServer redis) : EngineContract, IClassFixture<RedisServer>
{
    protected override ValueTask<Action<BelfryBuilder>> CreateStoreAsync()
    {
        var prefix = Guid.NewGuid().ToString("N");
        return new(belfry => belfry.UseRedis(redis.Address, options => (options.Prefix, options.Timeout) = (prefix, TimeSpan.FromSeconds(20))));
    }
}
