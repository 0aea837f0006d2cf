using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Core.Access;
using Belfry.Tests.Core.Engines;
using Belfry.Tests.Support;

namespace Belfry.Tests.Redis;

public sealed class RedisClusterTests(RedisShards redis) : EngineContract, IClassFixture<RedisShards>
{
    [Fact]
    public async Task Sessions_move_under_running_streams()
    {
        await using var nodes = new Nodes(redis.Address);
        await MovingTests.MoveUnderStreamsAsync(nodes);
    }

    [Fact]
    public async Task Sessions_are_counted_and_revoked_over_the_nodes()
    {
        await using var nodes = new Nodes(redis.Address) { Options = options => options.Limits.MaxConnectionsPerUser = 1 };
        var (a, b) = await nodes.PairAsync();
        await a.JoinAsAsync("al");

        Assert.StartsWith("429:", await b.ErrorOfAsync(TestTokens.For("al")));
        (await b.CallAsync("POST /control/revoke?userId=al")).AssertIs("""{"msg":"Revoked","connections":1}""");
    }

    protected override ValueTask<Action<BelfryBuilder>> CreateStoreAsync()
    {
        var prefix = Guid.NewGuid().ToString("N");
        return new(belfry => belfry.UseRedis(redis.Address, options => (options.Prefix, options.Timeout) = (prefix, TimeSpan.FromSeconds(20))));
    }
}
