using Belfry.Tests.Support;

namespace Belfry.Tests.AspNetCore.Bayeux;

/// <summary>What a client sent on a socket before giving it up may be read after what it sends on the next one.</summary>
public sealed class AbandonedLinkTests
{
    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_late_connect_from_the_old_socket_does_not_take_the_deliveries_away(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);
        var (old, current) = await MoveAsync(host);

        var reply = await old.ConnectAsync();
        await old.CloseAsync();
        await host.Server.PublishAsync("/a", 1);

        Assert.Equal(["1"], await current.NextDataAsync());
        reply.AssertError("409::The session has moved to a newer connection");
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task Its_late_changes_of_subscription_are_refused_but_its_publishes_count(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);
        var (old, current) = await MoveAsync(host);

        await old.SubscribeAsync("/b");
        await old.UnsubscribeAsync("/a");
        (await old.PublishAsync("/b", "1")).AssertSuccess();
        (await old.PublishAsync("/a", "2")).AssertSuccess();

        Assert.Equal(["2"], await current.NextDataAsync());
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task The_old_socket_serves_again_once_the_new_one_has_closed(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);
        var (old, current) = await MoveAsync(host);
        await current.CloseAsync();

        (await old.ConnectAsync()).AssertSuccess();
        await host.Server.PublishAsync("/a", 1);

        Assert.Equal(["1"], await old.NextDataAsync());
    }

    private static async Task<(BayeuxSocketClient Old, BayeuxSocketClient Current)> MoveAsync(TestHost host)
    {
        var (old, current) = (await host.SocketAsync().JoinAsync("/a"), await host.SocketAsync());
        current.Id = old.Id;
        (await current.ConnectAsync()).AssertSuccess();
        return (old, current);
    }
}
