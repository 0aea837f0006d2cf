using Belfry.Tests.Support;

namespace Belfry.Tests.AspNetCore.Bayeux;

public sealed class PublishTests
{
    [Theory, ClassData(typeof(EveryTransport))]
    public async Task A_subscribed_publisher_gets_a_reply_without_data_and_a_delivery_without_an_id(Via via)
    {
        await using var host = await TestHost.StartAsync(via.Carrier());
        var client = await host.ClientAsync(via).JoinAsync("/w");

        var reply = await client.CallAsync($$"""{"channel":"/w","data":"own","clientId":"{{client.Id}}","id":"4"}""");

        reply.AssertIs($$"""{"id":"4","clientId":"{{client.Id}}","channel":"/w","successful":true}""");
        (await client.NextDeliveryAsync()).AssertIs("""{"channel":"/w","data":"own"}""");
    }

    [Theory, ClassData(typeof(EveryTransport))]
    public async Task Any_data_is_forwarded_as_the_bytes_received(Via via)
    {
        await using var host = await TestHost.StartAsync(via.Carrier());
        var client = await host.ClientAsync(via).JoinAsync("/a");
        string[] data =
        [
            "null", "false", "\"\"", "0", "9007199254740993", "1.10E+400", "-0.0", """ "\ud800 \u00e9 é 🔔 \/ a+b&c=%41" """.Trim(),
            "{ \"b\" : 1,\n\"a\":2, \"a\":3 }", new string('[', 100) + new string(']', 100),
        ];

        foreach (var value in data)
        {
            (await client.PublishAsync("/a", value)).AssertSuccess();
        }

        Assert.Equal(data, await client.NextDataAsync(data.Length));
    }

    [Fact]
    public async Task No_session_is_needed_and_a_stale_one_is_accepted()
    {
        await using var host = await TestHost.StartAsync();
        var client = await host.Poller().JoinAsync("/a");

        (await host.Poller().CallAsync("""{"channel":"/a","data":1}""")).AssertIs("""{"channel":"/a","successful":true}""");
        (await host.Poller().CallAsync("""{"channel":"/a","data":2,"clientId":"gone"}""")).AssertSuccess();

        Assert.Equal(["1", "2"], await client.NextDataAsync(2));
    }

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task Equal_messages_are_all_delivered(Via via)
    {
        await using var host = await TestHost.StartAsync(via.Carrier());
        var client = await host.ClientAsync(via).JoinAsync("/a");

        await host.Poller().ExchangeAsync("""[{"channel":"/a","data":1},{"channel":"/a","data":1},{"channel":"/a","data":1}]""");

        Assert.Equal(["1", "1", "1"], await client.NextDataAsync(3));
    }

    [Fact]
    public async Task Ext_and_unknown_fields_pass_but_advice_secrets_and_the_fields_of_a_reply_do_not()
    {
        await using var host = await TestHost.StartAsync();
        var client = await host.Poller().JoinAsync("/a");

        var reply = await host.Poller().CallAsync("""
            {"channel":"/a","data":1,"id":9,"clientId":"mine","advice":{"reconnect":"none"},"\u0061dvice":{},"successful":true,"error":"x","colour":"red",
             "ext":{"trace":[1],"token":"t","auth_token":"t","private_pub_token":"t","Password":"p","user":"admin","position":"1-1"}}
            """);

        reply.AssertIs("""{"channel":"/a","id":9,"clientId":"mine","successful":true}""");
        (await client.NextDeliveryAsync()).AssertIs("""{"channel":"/a","data":1,"colour":"red","ext":{"trace":[1]}}""");
    }

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task A_wildcard_yields_neither_service_messages_nor_names_that_Faye_cannot_route(Via via)
    {
        await using var host = await TestHost.StartAsync(via.Carrier());
        var client = await host.ClientAsync(via).JoinAsync("/**");

        (await client.PublishAsync("/service/a", "1")).AssertSuccess();
        await host.Server.PublishAsync("/a.b", 2);
        await host.Server.PublishAsync("/a", 3);

        Assert.Equal(["3"], await client.NextDataAsync());
    }

    [Theory]
    [InlineData("""{"channel":"/a"}""", "402:data:Missing required parameter")]
    [InlineData("""{"data":1}""", "402:channel:Missing required parameter")]
    [InlineData("""{"channel":"/a/*","data":1}""", "405:/a/*:Invalid channel")]
    [InlineData("""{"channel":"/**","data":1}""", "405:/**:Invalid channel")]
    [InlineData("""{"channel":"a","data":1}""", "405:a:Invalid channel")]
    [InlineData("""{"channel":7,"data":1}""", "405:7:Invalid channel")]
    [InlineData("""{"channel":"/meta/other","data":1}""", "403:/meta/other:Forbidden channel")]
    public async Task A_refused_message_reaches_nobody(string request, string error)
    {
        await using var host = await TestHost.StartAsync();
        var client = await host.Poller().JoinAsync("/**");

        (await client.CallAsync(request)).AssertError(error);

        await client.ConnectAsync();
        Assert.Empty(client.Deliveries);
    }
}
