using Belfry.Engines;
using Belfry.Redis;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.Redis;

public sealed class RedisLinkTests(RedisServer redis) : IClassFixture<RedisServer>
{
    // The library does this to commands that are being written as their connection breaks, a moment that no test can aim at.
    [Fact]
    public async Task A_command_that_the_library_cancels_is_a_failure_to_retry()
    {
        await using var nodes = new Nodes(redis.Address);
        var link = (await nodes.AddAsync()).Services.GetRequiredService<RedisLink>();

        var error = await Assert.ThrowsAsync<EngineException>(() => link.RunAsync(_ => Task.FromCanceled<bool>(new(canceled: true))));

        Assert.Equal("Redis is not available. Try again", error.Message);
    }

    [Fact]
    public async Task A_failure_that_a_scan_has_wrapped_is_one_to_retry_and_a_wrapped_bug_is_not()
    {
        await using var nodes = new Nodes(redis.Address);
        var link = (await nodes.AddAsync()).Services.GetRequiredService<RedisLink>();

        await Assert.ThrowsAsync<EngineException>(() => link.RunAsync(_ => Task.FromException<bool>(new AggregateException(new IOException()))));
        await Assert.ThrowsAsync<AggregateException>(() => link.RunAsync(_ => Task.FromException<bool>(new AggregateException(new FormatException()))));
    }
}
