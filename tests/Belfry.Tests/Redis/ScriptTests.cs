using Belfry.Engines;
using Belfry.Tests.Core.Engines;
using Belfry.Tests.Support;
using static Belfry.Tests.Core.Engines.EngineRig;

namespace Belfry.Tests.Redis;

/// <summary>What follows from how Redis runs a script: alone, and with no undoing.</summary>
public sealed class ScriptTests(RedisServer redis) : IClassFixture<RedisServer>
{
    [Fact]
    public async Task A_publish_that_fails_halfway_leaves_no_key_to_pass_its_retry_off_as_a_repeat()
    {
        await using var rig = await StartRigAsync();
        await redis.CallAsync("SET belfry:v1:log:{half}:messages of-another-type");
        await Assert.ThrowsAsync<EngineException>(() => rig.PublishAsync("/half/x", 1, "key"));
        await redis.CallAsync("DEL belfry:v1:log:{half}:messages");

        Assert.True(await rig.PublishAsync("/half/x", 1, "key"));

        var kept = await rig.LastAsync("/half/x");
        Assert.Equal([1], Numbers(kept));
    }

    [Fact]
    public async Task A_search_far_back_through_a_busy_namespace_is_split_into_short_scripts()
    {
        await using var rig = await StartRigAsync();
        await rig.PublishRangeAsync("/busy/rare/x", 1, 3);

        // The index entries of 45,000 messages of a neighbour, which would take seconds to publish.
        await redis.CallAsync(
            "EVAL for\ti=4,45003\tdo\tredis.call('ZADD',KEYS[1]..':all',i,i..'\\32/busy/other')end\tredis.call('HSET',KEYS[1],'count',45003)"
            + " 1 belfry:v1:log:{busy}");
        await rig.PublishAsync("/busy/rare/x", 4);
        await redis.CallAsync("CONFIG RESETSTAT");

        var first = await rig.ReadAsync(new("/busy/rare/*") { Last = 3, MostMessages = 1 });

        // Each run of the script opens the log with one HMGET.
        Assert.Equal([2], Numbers(first));
        Assert.Matches("cmdstat_hmget:calls=([3-9]|[0-9]{2,}),", await redis.CallAsync("INFO commandstats"));
        var kept = await rig.LastAsync("/busy/rare/*", 3);
        Assert.Equal([2, 3, 4], Numbers(kept));
        Assert.Empty((await rig.LastAsync("/busy/none/*", 3)).Messages);
    }

    private Task<EngineRig> StartRigAsync() => StartAsync(belfry => belfry.UseRedis(redis.Address, options => options.Timeout = Deadline.Limit));
}
