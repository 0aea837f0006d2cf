using Belfry.Tests.Support;

namespace Belfry.Tests.AspNetCore.Bayeux;

public sealed class SubscribeTests
{
    [Theory, ClassData(typeof(EveryTransport))]
    public async Task The_subscription_is_echoed_as_sent_whether_a_string_or_an_array(Via via)
    {
        await using var host = await TestHost.StartAsync(via.Carrier());
        var client = await host.ClientAsync(via).JoinAsync();

        foreach (var subscription in new[] { "\"/a\"", """["/b"]""", """["/c","/d/*"]""" })
        {
            var request = $$"""{"id":"3","channel":"/meta/subscribe","clientId":"{{client.Id}}","subscription":{{subscription}}""";
            (await client.CallAsync(request + "}")).AssertIs(request + ""","successful":true}""");
        }

        foreach (var channel in new[] { "/a", "/b", "/c", "/d/e" })
        {
            await host.Server.PublishAsync(channel, 0);
            Assert.Equal(channel, (await client.NextDeliveryAsync()).Text("channel"));
        }
    }

    [Theory]
    [InlineData("/a", "/a")]
    [InlineData("/a/*", "/a/b")]
    [InlineData("/a/**", "/a/b /a/b/c")]
    [InlineData("/*", "/a /A /ab")]
    [InlineData("/**", "/a /A /ab /a/b /a/b/c /ab/c")]
    public async Task A_pattern_hears_these_channels_and_no_others(string pattern, string heard)
    {
        await using var host = await TestHost.StartAsync();
        var client = await host.Poller().JoinAsync(pattern);

        foreach (var channel in "/a /A /ab /a/b /a/b/c /ab/c".Split(' '))
        {
            await host.Server.PublishAsync(channel, 0);
        }

        await client.ConnectAsync();
        Assert.Equal(heard.Split(' '), client.Deliveries.Select(delivery => delivery.Text("channel")));
    }

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task Repeated_and_overlapping_subscriptions_give_one_copy(Via via)
    {
        await using var host = await TestHost.StartAsync(via.Carrier());
        var client = await host.ClientAsync(via).JoinAsync("/a/b", "/a/*", "/a/**", "/**");
        (await client.SubscribeAsync("/a/b")).AssertSuccess();

        await host.Server.PublishAsync("/a/b", 1);
        await host.Server.PublishAsync("/a/b", 2);

        Assert.Equal(["1", "2"], await client.NextDataAsync(2));
    }

    [Fact]
    public async Task An_array_with_one_bad_entry_subscribes_to_nothing()
    {
        await using var host = await TestHost.StartAsync();
        var client = await host.Poller().JoinAsync("/last");

        (await client.SubscribeAsync("/a", "/b c")).AssertError("405:/b c:Invalid channel");
        (await client.SubscribeAsync("/a", "/meta/x")).AssertError("403:/meta/x:Forbidden channel");

        await host.Server.PublishAsync("/a", 1);
        await host.Server.PublishAsync("/last", 2);
        Assert.Equal(["2"], await client.NextDataAsync());
    }

    [Fact]
    public async Task Names_outside_the_grammar_of_Faye_are_invalid()
    {
        await using var host = await TestHost.StartAsync();
        var client = await host.Poller().JoinAsync();

        foreach (var name in new[] { "", "a", "/", "/a/", "//a", "/a//b", "/a.b", "/a b", "/é", "/a\n", "/a+", "/a*", "/*/a", "/a/**/b", "/a/***", "//*", "*" })
        {
            (await client.SubscribeAsync(name)).AssertError($"405:{name}:Invalid channel");
        }

        (await client.SubscribeAsync("/AZaz09-_!~()$@/x")).AssertSuccess();
    }

    [Fact]
    public async Task Meta_and_service_are_forbidden_only_as_the_whole_first_segment()
    {
        await using var host = await TestHost.StartAsync();
        var client = await host.Poller().JoinAsync("/metadata", "/services/a", "/a/meta/b", "/a/service");

        foreach (var name in new[] { "/meta", "/meta/connect", "/meta/**", "/service", "/service/a", "/service/*" })
        {
            (await client.SubscribeAsync(name)).AssertError($"403:{name}:Forbidden channel");
        }
    }

    [Fact]
    public async Task A_failure_says_what_is_missing_and_still_echoes_the_subscription()
    {
        await using var host = await TestHost.StartAsync();
        var client = await host.Poller().JoinAsync();

        (await client.CallAsync("""{"channel":"/meta/subscribe","clientId":"gone","subscription":"/a"}""")).AssertIs(
            """{"channel":"/meta/subscribe","clientId":"gone","subscription":"/a","successful":false,"error":"401:gone:Unknown client"}""");
        (await client.CallAsync("""{"channel":"/meta/subscribe","subscription":"/a"}""")).AssertError("402:clientId:Missing required parameter");
        (await client.CallAsync($$"""{"channel":"/meta/subscribe","clientId":"{{client.Id}}"}""")).AssertError("402:subscription:Missing required parameter");
    }
}
