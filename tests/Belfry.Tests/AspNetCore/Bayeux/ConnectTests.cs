using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.Bayeux;

public sealed class ConnectTests
{
    private static string Success(BayeuxClient client) =>
        $$$"""{"id":"connect","clientId":"{{{client.Id}}}","channel":"/meta/connect","successful":true,"advice":{"reconnect":"retry","interval":0,"timeout":45000}}""";

    [Theory, ClassData(typeof(EveryTransport))]
    public async Task A_connect_with_a_timeout_of_zero_is_answered_at_once_with_all_three_fields_of_advice(Via via)
    {
        await using var host = await TestHost.StartAsync(via.Carrier(), new FakeTimeProvider());
        var client = await host.ClientAsync(via);
        await client.HandshakeAsync();

        (await client.ConnectAsync()).AssertIs(Success(client));
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task On_a_socket_it_is_held_for_the_timeout_while_deliveries_flow_past(TransportMode carrier)
    {
        var time = new FakeTimeProvider();
        await using var host = await TestHost.StartAsync(carrier, time);
        var client = await host.SocketAsync().JoinAsync("/a");
        await client.HoldAsync();

        time.Advance(TimeSpan.FromSeconds(44.9));
        await host.Server.PublishAsync("/a", 1);
        Assert.Equal(["1"], await client.NextDataAsync());
        await client.AssertNoReplyAsync();

        time.Advance(TimeSpan.FromSeconds(0.1));
        (await client.NextReplyAsync()).AssertIs(Success(client));
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_poll_that_hears_nothing_is_answered_at_the_timeout(TransportMode carrier)
    {
        var time = new FakeTimeProvider();
        await using var host = await TestHost.StartAsync(carrier, time);
        var client = await host.Poller().JoinAsync();
        var poll = await client.HoldAsync();

        time.Advance(TimeSpan.FromSeconds(45));

        Assert.Single(await poll).AssertIs(Success(client));
    }

    [Fact]
    public async Task A_poll_is_still_held_just_before_the_timeout_and_a_message_ends_it()
    {
        var time = new FakeTimeProvider();
        await using var host = await TestHost.StartAsync(time: time);
        var client = await host.Poller().JoinAsync("/a");
        var poll = await client.HoldAsync();

        time.Advance(TimeSpan.FromSeconds(44.9));
        (await host.Poller().PublishAsync("/a", "1")).AssertSuccess();

        Assert.Collection(await poll, reply => reply.AssertIs(Success(client)), delivery => delivery.AssertIs("""{"channel":"/a","data":1}"""));
    }

    [Fact]
    public async Task A_newer_poll_ends_the_older_one_and_gets_the_messages()
    {
        await using var host = await TestHost.StartAsync();
        var client = await host.Poller().JoinAsync("/a");
        var older = await client.HoldAsync();

        var newer = await client.HoldAsync();
        await host.Server.PublishAsync("/a", 1);

        Assert.Single(await older).AssertIs(Success(client));
        Assert.Equal(["1"], (await newer).Data());
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_newer_connect_on_a_socket_ends_the_older_one(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);
        var client = await host.SocketAsync().JoinAsync();
        await client.HoldAsync();

        var reply = await client.CallAsync(client.ConnectMessage().Replace("\"id\":\"connect\"", "\"id\":\"newer\""));

        reply.AssertIs(Success(client));
        await client.AssertNoReplyAsync();
    }

    [Theory]
    [InlineData("""{"channel":"/meta/connect","clientId":"gone","connectionType":"websocket"}""", "401:gone:Unknown client")]
    [InlineData("""{"channel":"/meta/connect","connectionType":"websocket"}""", "402:clientId:Missing required parameter")]
    [InlineData("""{"channel":"/meta/connect","clientId":"LIVE"}""", "402:connectionType:Missing required parameter")]
    [InlineData("""{"channel":"/meta/connect","clientId":"LIVE","connectionType":"pigeon"}""", "301:pigeon:Connection types not supported")]
    public async Task A_failed_connect_advises_a_new_handshake(string request, string error)
    {
        await using var host = await TestHost.StartAsync();
        var client = await host.Poller().JoinAsync();

        var reply = await client.CallAsync(request.Replace("LIVE", client.Id));

        reply.AssertIs($$$"""{"channel":"/meta/connect","successful":false,"error":"{{{error}}}","advice":{"reconnect":"handshake"}}""");
    }
}
