using Belfry.Tests.Support;

namespace Belfry.Tests.AspNetCore.Bayeux;

public sealed class DisconnectTests
{
    [Theory, ClassData(typeof(EveryTransport))]
    public async Task A_disconnect_ends_the_session(Via via)
    {
        await using var host = await TestHost.StartAsync(via.Carrier());
        var client = await host.ClientAsync(via).JoinAsync("/a");

        (await client.DisconnectAsync()).AssertIs($$"""{"channel":"/meta/disconnect","clientId":"{{client.Id}}","successful":true}""");

        var later = host.Poller();
        later.Id = client.Id;
        (await later.ConnectAsync()).AssertError($"401:{client.Id}:Unknown client");
        (await later.DisconnectAsync()).AssertError($"401:{client.Id}:Unknown client");
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task On_a_socket_the_held_connect_and_the_disconnect_are_answered_before_a_normal_close(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);
        var client = await host.SocketAsync().JoinAsync();
        await client.HoldAsync();

        await client.SendAsync($$"""{"channel":"/meta/disconnect","clientId":"{{client.Id}}"}""");

        Assert.Equal((1000, ""), await client.ClosedAsync());
        Assert.Equal(["/meta/connect", "/meta/disconnect"], client.Replies.Select(reply => reply.AssertSuccess().Text("channel")));
    }

    [Fact]
    public async Task A_held_poll_is_answered_at_once()
    {
        await using var host = await TestHost.StartAsync();
        var client = await host.Poller().JoinAsync();
        var poll = await client.HoldAsync();

        await client.DisconnectAsync();

        Assert.Equal("/meta/connect", Assert.Single(await poll).AssertSuccess().Text("channel"));
    }

    [Fact]
    public async Task It_needs_a_client_id()
    {
        await using var host = await TestHost.StartAsync();

        (await host.Poller().CallAsync("""{"channel":"/meta/disconnect"}""")).AssertError("402:clientId:Missing required parameter");
    }
}
