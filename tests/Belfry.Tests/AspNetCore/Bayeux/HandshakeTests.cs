using Belfry.Tests.Support;

namespace Belfry.Tests.AspNetCore.Bayeux;

public sealed class HandshakeTests
{
    private const string Greeting = """
        "channel":"/meta/handshake","version":"1.0",
        "supportedConnectionTypes":["long-polling","cross-origin-long-polling","callback-polling","websocket","eventsource","in-process"]
        """;

    [Theory, ClassData(typeof(EveryTransport))]
    public async Task A_handshake_gives_a_new_id_every_transport_and_advice_in_milliseconds(Via via)
    {
        await using var host = await TestHost.StartAsync(via.Carrier(), options: options => options.Bayeux.Timeout = TimeSpan.FromSeconds(60));
        var client = await host.ClientAsync(via);

        var reply = await client.HandshakeAsync();

        reply.AssertIs($$"""{"id":"1","successful":true,"clientId":"{{client.Id}}","advice":{"reconnect":"retry","interval":0,"timeout":60000},{{Greeting}}}""");
        Assert.Matches("^[0-9a-z]{31}$", client.Id);
        Assert.NotEqual(client.Id, (await client.HandshakeAsync()).Text("clientId"));
    }

    [Fact]
    public async Task What_CometD_adds_is_ignored_and_the_version_is_not_checked()
    {
        await using var host = await TestHost.StartAsync();

        var reply = await host.Poller().CallAsync("""
            {"channel":"/meta/handshake","version":"9","minimumVersion":"9","supportedConnectionTypes":["pigeon","websocket"],
             "advice":{"timeout":1,"interval":2},"ext":{"ack":true},"id":7}
            """);

        reply.AssertIs($$"""{"id":7,"successful":true,"clientId":{{reply.Raw("clientId")}},"advice":{"reconnect":"retry","interval":0,"timeout":45000},{{Greeting}}}""");
    }

    [Theory]
    [InlineData("""{"channel":"/meta/handshake","supportedConnectionTypes":["websocket"]}""", "402:version:Missing required parameter")]
    [InlineData("""{"channel":"/meta/handshake","version":"1.0"}""", "402:supportedConnectionTypes:Missing required parameter")]
    [InlineData("""{"channel":"/meta/handshake","version":"1.0","supportedConnectionTypes":["x","y"]}""", "301:x,y:Connection types not supported")]
    public async Task A_failed_handshake_has_no_id_and_advises_starting_over(string request, string error)
    {
        await using var host = await TestHost.StartAsync();

        var reply = await host.Poller().CallAsync(request);

        reply.AssertIs($$"""{"successful":false,"error":"{{error}}","advice":{"reconnect":"handshake"},{{Greeting}}}""");
    }
}
