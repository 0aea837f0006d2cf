using Belfry.Tests.Support;

namespace Belfry.Tests.AspNetCore.Bayeux;

public sealed class UnsubscribeTests
{
    [Theory, ClassData(typeof(EveryTransport))]
    public async Task One_unsubscribe_removes_a_repeated_subscription(Via via)
    {
        await using var host = await TestHost.StartAsync(via.Carrier());
        var client = await host.ClientAsync(via).JoinAsync("/a", "/last");
        await client.SubscribeAsync("/a");

        var reply = await client.UnsubscribeAsync("/a");

        reply.AssertIs($$"""{"channel":"/meta/unsubscribe","clientId":"{{client.Id}}","subscription":"/a","successful":true}""");
        await host.Server.PublishAsync("/a", 1);
        await host.Server.PublishAsync("/last", 2);
        Assert.Equal(["2"], await client.NextDataAsync());
    }

    [Fact]
    public async Task It_removes_the_entries_named_and_not_those_that_they_cover()
    {
        await using var host = await TestHost.StartAsync();
        var client = await host.Poller().JoinAsync("/a/*", "/a/b", "/c");

        (await client.UnsubscribeAsync("/a/*", "/c", "/absent")).AssertSuccess();

        await host.Server.PublishAsync("/a/x", 1);
        await host.Server.PublishAsync("/c", 2);
        await host.Server.PublishAsync("/a/b", 3);
        Assert.Equal(["3"], await client.NextDataAsync());
    }

    [Fact]
    public async Task It_fails_as_a_subscribe_does_and_then_removes_nothing()
    {
        await using var host = await TestHost.StartAsync();
        var client = await host.Poller().JoinAsync("/a");

        (await client.UnsubscribeAsync("/a", "/b c")).AssertError("405:/b c:Invalid channel");
        (await client.UnsubscribeAsync("/a", "/meta/x")).AssertError("403:/meta/x:Forbidden channel");
        (await client.CallAsync("""{"channel":"/meta/unsubscribe","clientId":"gone","subscription":"/a"}""")).AssertError("401:gone:Unknown client");
        (await client.CallAsync($$"""{"channel":"/meta/unsubscribe","clientId":"{{client.Id}}"}""")).AssertError("402:subscription:Missing required parameter");

        await host.Server.PublishAsync("/a", 1);
        Assert.Equal(["1"], await client.NextDataAsync());
    }
}
