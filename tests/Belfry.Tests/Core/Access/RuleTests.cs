using Belfry.Tests.Support;
using static Belfry.AllowedTo;
using static Belfry.Tests.Core.Access.Guarded;

namespace Belfry.Tests.Core.Access;

public sealed class RuleTests
{
    [Theory, ClassData(typeof(EveryTransport))]
    public async Task The_first_match_decides_and_each_refusal_says_why(Via via)
    {
        await using var host = await StartAsync(
            [Rule("/news/internal"), Rule("/news/**", Anyone), Rule("rooms/*", Users, Users), Rule("/orders/**", Token, Token)], via);
        var anonymous = await host.SignInAsync(null, via);
        var nameless = await host.SignInAsync(TestTokens.Sign(new { subscribe = "orders/1" }), via);

        (await anonymous.SubscribeAsync("/news/a/b")).AssertSuccess();
        (await nameless.SubscribeAsync("/orders/1")).AssertSuccess();
        (await anonymous.SubscribeAsync("/news/internal")).AssertError("403:/news/internal:Forbidden channel. Its rule leaves this to the server");
        (await anonymous.PublishAsync("/news/a", "1")).AssertError("403:/news/a:Forbidden channel. Its rule leaves this to the server");
        (await anonymous.SubscribeAsync("/news")).AssertError("403:/news:Forbidden channel. No rule covers it");
        (await anonymous.PublishAsync("/rooms/a/b", "1")).AssertError("403:/rooms/a/b:Forbidden channel. No rule covers it");
        (await anonymous.SubscribeAsync("/rooms/a")).AssertError("403:/rooms/a:Forbidden channel. It needs a token");
        (await nameless.SubscribeAsync("/rooms/a")).AssertError("403:/rooms/a:Forbidden channel. It needs a token that names a user");
        (await nameless.PublishAsync("/orders/1", "1")).AssertError("403:/orders/1:Forbidden channel. The token does not list it");
    }

    [Fact]
    public async Task Every_user_id_is_one_literal_segment_of_its_own()
    {
        (string Id, string Segment)[] users =
        [
            ("ann", "ann"), ("Ann", "Ann"), ("*", "~2A"), ("**", "~2A~2A"), ("~2A", "~7E2A"), ("ann/x", "ann~2Fx"), ("..", "~2E~2E"),
            ("a.b@example.org", "a~2Eb@example~2Eorg"), ("auth0|1", "auth0~7C1"), ("é ", "~C3~A9~20"), ("{user}", "~7Buser~7D"),
            ("constructor", "constructor"),
        ];
        await using var host = await StartAsync([Rule("/users/{user}", Users, Users), Rule("/**", Anyone, Anyone)]);

        foreach (var (id, own) in users)
        {
            var client = await host.SignInAsync(TestTokens.For(id));
            foreach (var segment in users.Select(user => user.Segment).Append("*"))
            {
                Assert.True((await client.SubscribeAsync($"/users/{segment}")).Succeeded() == (segment == own), $"{id} at {segment}");
            }

            (await client.PublishAsync("/users/bob", "1")).AssertError("403:/users/bob:Forbidden channel. It belongs to another user");
        }
    }

    [Fact]
    public async Task Another_users_channel_falls_through_to_a_rule_for_the_same_place()
    {
        await using var host = await StartAsync([Rule("/users/{user}", Users), Rule("/users/*", publish: Users)]);
        var (ann, bob) = (await host.SignInAsync(TestTokens.For("ann")), await host.SignInAsync(TestTokens.For("bob")));

        (await ann.SubscribeAsync("/users/ann")).AssertSuccess();
        Assert.False((await bob.SubscribeAsync("/users/ann")).Succeeded());
        (await bob.PublishAsync("/users/ann", "1")).AssertSuccess();

        Assert.Equal(["1"], await ann.NextDataAsync());
    }

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task A_wildcard_needs_one_rule_for_all_of_it_and_skips_what_earlier_rules_withhold(Via via)
    {
        var rules = new[] { Rule("/news/staff/**", Users), Rule("/news/**", Anyone), Rule("/rooms/*", Anyone) };
        Array.ForEach(rules, rule => rule.History = new() { Count = 10 });
        await using var host = await StartAsync(rules, via);
        var (anonymous, late, ann) =
            (await host.SignInAsync(null, via), await host.SignInAsync(null, via), await host.SignInAsync(TestTokens.For("ann"), via));

        (await anonymous.SubscribeAsync("/**")).AssertError("403:/**:Forbidden channel. No rule covers it");
        (await anonymous.SubscribeAsync("/rooms/**")).AssertError("403:/rooms/**:Forbidden channel. No rule covers it");
        (await anonymous.SubscribeAsync("/news/**")).AssertSuccess();
        (await ann.SubscribeAsync("/news/**")).AssertSuccess();
        await host.Server.PublishAsync("/news/staff/pay", 1);
        await host.Server.PublishAsync("/news/weather", 2);
        (await late.SubscribeWithAsync("/news/**", new { last = 10 })).AssertSuccess();

        Assert.Equal(["1", "2"], await ann.NextDataAsync(2));
        Assert.Equal(["2"], await anonymous.NextDataAsync());
        Assert.Equal(["2"], await late.NextDataAsync());
    }

    [Fact]
    public async Task No_wildcard_hears_a_channel_that_is_by_name_only()
    {
        var rules = new[] { Rule("/shop/orders/*", Anyone), Rule("/shop/**", Anyone) };
        rules[0].ByNameOnly = true;
        await using var host = await StartAsync(rules);
        var (buyer, browser) = (await host.Poller().JoinAsync("/shop/orders/7"), await host.Poller().JoinAsync("/shop/**"));

        (await browser.SubscribeAsync("/shop/orders/*")).AssertError("403:/shop/orders/*:Forbidden channel. Its rule allows no wildcard");
        await host.Server.PublishAsync("/shop/orders/7", 1);
        await host.Server.PublishAsync("/shop/news", 2);

        Assert.Equal(["1"], await buyer.NextDataAsync());
        Assert.Equal(["2"], await browser.NextDataAsync());
    }

    [Fact]
    public async Task A_list_with_one_forbidden_channel_subscribes_to_none()
    {
        await using var host = await StartAsync([Rule("/open/*", Anyone)]);
        var client = await host.Poller().JoinAsync("/open/last");

        Assert.False((await client.SubscribeAsync("/open/a", "/closed")).Succeeded());
        await host.Server.PublishAsync("/open/a", 1);
        await host.Server.PublishAsync("/open/last", 2);

        Assert.Equal(["2"], await client.NextDataAsync());
    }

    [Fact]
    public async Task The_api_key_passes_every_rule_but_only_as_a_bearer_token()
    {
        await using var host = await StartAsync([Rule("/a")]);
        var backend = await host.SocketAsync(("Authorization", $"Bearer {ApiKey}")).JoinAsync("/**");

        (await backend.PublishAsync("/no/rule", "1")).AssertSuccess();

        Assert.Equal(["1"], await backend.NextDataAsync());
        Assert.Equal("401::The token is not a JWT", await host.ErrorOfAsync(ApiKey));
        (await host.Poller(Via.LongPolling, ("Authorization", $"Bearer {ApiKey}x")).PublishAsync("/a", "1"))
            .AssertError("401::The token is not a JWT");
    }

    [Fact]
    public async Task A_hook_can_let_one_request_past_the_rules()
    {
        await using var host = await StartAsync([Rule("/a")], belfry: belfry => belfry.OnIncoming(context =>
        {
            if (context.Ext["password"]?.ToString() == "sesame")
            {
                context.Allow();
            }

            return default;
        }));
        var client = await host.Poller().JoinAsync();

        (await client.SubscribeWithAsync("/a", new { password = "sesame" })).AssertSuccess();
        Assert.False((await client.SubscribeWithAsync("/service/a", new { password = "sesame" })).Succeeded());
        Assert.False((await client.PublishAsync("/a", "1")).Succeeded());
        (await client.PublishWithAsync("/a", 2, new { password = "sesame" })).AssertSuccess();

        (await client.NextDeliveryAsync()).AssertIs("""{"channel":"/a","data":2}""");
    }

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task A_delivery_names_the_verified_publisher_and_no_other(Via via)
    {
        const string Forged = """ "ext":{"user":"root","\u0075ser":"root","User":"root"},"\u0065xt":{"user":"root"} """;
        await using var host = await StartAsync([Rule("/a", Anyone, Anyone)], via);
        var (anonymous, ann) = (await host.ClientAsync(via).JoinAsync("/a"), await host.SignInAsync(TestTokens.For("ann"), via));

        await anonymous.CallAsync($$"""{"channel":"/a","data":1,"clientId":"{{anonymous.Id}}",{{Forged}}}""");
        await ann.CallAsync($$"""{"channel":"/a","data":2,"clientId":"{{ann.Id}}",{{Forged}}}""");
        await host.Poller().PublishWithAsync("/a", 3, new { token = TestTokens.For("bob"), user = "root" });

        (await anonymous.NextDeliveryAsync()).AssertIs("""{"channel":"/a","data":1}""");
        (await anonymous.NextDeliveryAsync()).AssertIs("""{"channel":"/a","data":2,"ext":{"user":"ann"}}""");
        (await anonymous.NextDeliveryAsync()).AssertIs("""{"channel":"/a","data":3,"ext":{"user":"bob"}}""");
    }

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task A_filter_passes_only_data_whose_every_named_field_has_a_listed_value(Via via)
    {
        await using var host = await StartAsync([], via);
        var (filtered, plain) = (await host.ClientAsync(via).JoinAsync(), await host.ClientAsync(via).JoinAsync("/a"));
        string[] passing = ["""{"ticker":"A","year":2024}""", """{"year":2024.0,"ticker":"\u0042","more":[]}"""];
        string[] failing = ["""{"ticker":"C","year":2024}""", """{"ticker":"A"}""", """{"ticker":"A","year":"2024"}""", "[1]", "\"A\""];

        (await filtered.SubscribeWithAsync("/a", new { filter = new { ticker = new[] { "A", "B" }, year = 2024 } })).AssertSuccess();
        Assert.StartsWith(
            "400::filter must be", (await filtered.SubscribeWithAsync("/a", new { filter = new { a = new { b = 1 } } })).Text("error"));
        Assert.StartsWith("400::filter must be", (await filtered.SubscribeWithAsync("/a", new { filter = "A" })).Text("error"));
        foreach (var data in failing.Concat(passing))
        {
            await plain.PublishAsync("/a", data);
        }

        Assert.Equal(passing, await filtered.NextDataAsync(2));
        Assert.Equal(failing.Concat(passing), await plain.NextDataAsync(7));
    }
}
