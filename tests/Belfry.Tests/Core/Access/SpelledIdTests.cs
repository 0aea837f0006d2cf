using System.Text.Json;
using Belfry.Client;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Client;
using Belfry.Tests.Core.Hooks;
using Belfry.Tests.Support;
using static Belfry.Tests.Core.Access.Guarded;

namespace Belfry.Tests.Core.Access;

/// <summary>Where a rule has <c>{user}</c>, the id as it is spelled and the escaped id are one channel.</summary>
public sealed class SpelledIdTests
{
    private const string Id = "first.last@example.com";
    private const string Spelled = "/users/" + Id;
    private const string Escaped = "/users/first~2Elast@example~2Ecom";
    private const string End = "/end";

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task Each_subscriber_hears_both_spellings_under_the_one_that_it_asked_for(Via via)
    {
        await using var host = await StartHostAsync(via);
        foreach (var (asked, heard) in new[] { (Spelled, Spelled), (Escaped, Escaped), (Spelled + "/*", Spelled + "/a.b"), (Escaped + "/**", Escaped + "/a.b") })
        {
            var (client, late) = (await OwnerAsync(host, via, asked), await OwnerAsync(host, via));
            var below = heard.EndsWith("/a.b", StringComparison.Ordinal) ? "/a.b" : "";

            (await client.PublishAsync(Spelled + below, "1")).AssertSuccess();
            (await client.PublishAsync(Escaped + below, "2")).AssertSuccess();
            await late.SubscribeWithAsync(asked, new { last = 2 });

            Assert.Equal([$"{heard} 1", $"{heard} 2"], (await late.UntilLiveAsync()).Select(Line));
            Assert.Equal([$"{heard} 1", $"{heard} 2"], await HeardAsync(host, client));
        }
    }

    [Fact]
    public async Task A_session_gets_one_copy_for_each_spelling_that_it_asked_for_and_none_more_for_a_wildcard()
    {
        await using var host = await StartHostAsync();
        var both = await OwnerAsync(host, Via.NativeSocket, Spelled, Escaped);
        var wide = await ReaderAsync(host, "/users/*", Spelled);
        var faye = await host.SocketAsync(ApiCalls.Bearer(ApiKey)).JoinAsync(End, "/users/*");

        (await host.Poller(Via.LongPolling, ApiCalls.Bearer(ApiKey)).CallAsync($$"""{"channel":"{{Spelled}}","data":1}""")).AssertSuccess();

        Assert.Equal([$"{Spelled} 1", $"{Escaped} 1"], (await HeardAsync(host, both)).Order(StringComparer.Ordinal));
        Assert.Equal([$"{Spelled} 1"], await HeardAsync(host, wide));
        Assert.Equal([$"{Escaped} 1"], await HeardAsync(host, faye));
        await both.UnsubscribeAsync(Escaped);
        await host.Server.PublishAsync(Escaped, 2);
        Assert.Equal([$"{Spelled} 2"], await HeardAsync(host, both));
    }

    [Fact]
    public async Task The_dotnet_client_gives_each_subscription_each_message_once()
    {
        await using var host = await StartAsync([Rule("/users/{user}"), Rule("/users/**", AllowedTo.Anyone)]);
        await using var client = Clients.To(host.Url, ClientTransport.WebSocket);
        var readers = await Task.WhenAll(new[] { Spelled, Escaped, "/users/*", "/users/**" }.Select(pattern => client.ReadAsync(pattern)));

        await host.Server.PublishAsync(Spelled, 1);
        await host.Server.PublishAsync(Escaped, 2);

        await Task.WhenAll(readers.Select(reader => reader.ExpectRangeAsync(1, 2)));
    }

    [Fact]
    public async Task Keys_and_sequences_are_shared()
    {
        await using var host = await StartHostAsync();
        var client = await OwnerAsync(host, Via.NativeSocket, Spelled);

        await client.PublishWithAsync(Spelled, 1, new { key = "k" });
        await client.PublishWithAsync(Escaped, 1, new { key = "k" });
        (await PostAsync(host, "/publish/", ApiCalls.Items(Item(Spelled, 2), Item(Escaped, 4), Item(Spelled, 3)), ("Idempotency-Key", "k"))).AssertOk();

        Assert.Equal([1, 2, 3, 4], (await HeardAsync(host, client)).Select(line => line[^1] - '0'));

        static string Item(string channel, int id) =>
            $$"""{"channel":"{{channel}}","json-object":{{id}},"id":"{{id}}"{{(id == 2 ? "" : $",\"prev-id\":\"{id - 1}\"")}}}""";
    }

    [Fact]
    public async Task Presence_token_grants_and_searches_take_either_spelling()
    {
        await using var host = await StartHostAsync();
        var owner = await OwnerAsync(host, Via.NativeSocket);
        await owner.SubscribeWithAsync(Spelled, new { presence = true });

        foreach (var (user, listed, asked) in new[] { ("a", Spelled, Escaped), ("b", Escaped, Spelled) })
        {
            var guest = await host.SignInAsync(TestTokens.Sign(new { sub = user, subscribe = listed }), Via.NativeSocket);
            (await guest.SubscribeAsync(asked)).AssertSuccess();
            Assert.False((await guest.SubscribeAsync("/users/other.one")).Succeeded());
            var join = await owner.NextDeliveryAsync();
            Assert.Equal((Spelled, "join"), (join.Text("channel"), join.Ext("presence")));
        }

        foreach (var name in new[] { Spelled, Escaped })
        {
            Assert.Equal(3, (await host.Server.GetMembersAsync(name)).Count);
            (await GetAsync(host, $"search/participants?channel={name}")).AssertIs($"""["a","b","{Id}"]""");
            (await GetAsync(host, $"channels?prefix={name}")).Json.GetProperty("channels").AssertIs($$"""[{"channel":"{{Escaped}}","subscribers":3}]""");
        }
    }

    [Fact]
    public async Task Notify_sends_one_copy_under_the_name_that_was_asked_for()
    {
        await using var host = await StartHostAsync();
        var client = await OwnerAsync(host, Via.NativeSocket, Spelled, "/open");

        foreach (var method in new[] { $"users:{Id}", $"channels:{Escaped},{Spelled}", $"channels-efficient:{Escaped},/open" })
        {
            (await PostAsync(host, $"/control/notify?method={method}", """{"event":"e","attributes":{}}""")).AssertOk();
            Assert.Equal([Spelled], (await HeardAsync(host, client)).Select(line => line.Split(' ')[0]));
        }
    }

    [Fact]
    public async Task A_standing_subscription_is_heard_once_at_each_door_and_ends_under_either_spelling()
    {
        await using var host = await StartAsync([Rule(End, AllowedTo.Anyone), Rule("/in-box/{user}", AllowedTo.Users)]);
        var token = TestTokens.For("a.b");
        (await ChangeAsync("subscribe", "a.b")).AssertOk();
        (await ChangeAsync("subscribe", "a~2Eb")).AssertOk();
        var faye = await host.SocketAsync(ApiCalls.Bearer(token)).JoinAsync(End);
        using var events = await StreamClient.OpenAsync(host, $"/sse/in-box/a~2Eb?token={token}");

        await host.Server.PublishAsync("/in-box/a.b", 1);
        await host.Server.PublishAsync("/in-box/a~2Eb", 2);

        Assert.Equal(["/in-box/a~2Eb 1", "/in-box/a~2Eb 2"], await HeardAsync(host, faye));
        Assert.Equal(("1", "2"), (await events.NextDataAsync(), await events.NextDataAsync()));
        (await ChangeAsync("unsubscribe", "a~2Eb")).AssertOk();
        var later = await host.SocketAsync(ApiCalls.Bearer(token)).JoinAsync(End);
        await host.Server.PublishAsync("/in-box/a.b", 3);
        Assert.Empty(await HeardAsync(host, faye));
        Assert.Empty(await HeardAsync(host, later));

        Task<ApiReply> ChangeAsync(string verb, string id) =>
            PostAsync(host, $"/control/subscription/{verb}?method=users:a.b", $$$"""{"data":{"type":"in","id":"box/{{{id}}}"}}""");
    }

    [Theory]
    [InlineData("/news/{0}", "/users/{user}", "/news/*")]
    [InlineData("/users/{0}/other", "/users/{user}/inbox", "/users/**")]
    [InlineData("/users/{0}", "/users/*", "/users/{user}")]
    [InlineData("/users/{0}", "/users/a.b", "/users/{user}")]
    [InlineData("/users/{0}", "/users/{user}", "/users/a.b")]
    public async Task A_name_that_is_no_users_stays_a_channel_of_its_own(string name, string firstRule, string secondRule)
    {
        await using var host = await StartAsync([Rule(End, AllowedTo.Anyone), Rule(firstRule, AllowedTo.Users), Rule(secondRule, AllowedTo.Users)]);
        var spelled = name.Replace("{0}", "a.b", StringComparison.Ordinal);
        var client = await host.SignInAsync(TestTokens.For("bob"), Via.NativeSocket);
        (await client.SubscribeAsync(End, spelled)).AssertSuccess();

        await host.Server.PublishAsync(name.Replace("{0}", "a~2Eb", StringComparison.Ordinal), 1);
        await host.Server.PublishAsync(spelled, 2);

        Assert.Equal([$"{spelled} 2"], await HeardAsync(host, client));
    }

    [Theory]
    [InlineData("a.b", "/u/a.b/inbox 1", "/u/a.b/inbox 2", "/u/a.b/other 3")]
    [InlineData("bob", "/u/a.b/other 3")]
    public async Task A_wildcard_over_private_and_public_names_hears_each_by_its_own_rule(string user, params string[] expected)
    {
        ChannelRule[] rules = [Rule(End, AllowedTo.Anyone), Kept("/u/{user}/inbox"), Kept("/*/*/*")];
        await using var host = await StartAsync(rules);
        var (live, late) = (await host.SignInAsync(TestTokens.For(user)), await host.SignInAsync(TestTokens.For(user)));
        var start = (await live.SubscribeWithAsync("/u/a.b/*", new { })).Ext("position");
        await live.SubscribeAsync(End);

        foreach (var (index, name) in new[] { "/u/a.b/inbox", "/u/a~2Eb/inbox", "/u/a.b/other", "/u/a~2Eb/other" }.Index())
        {
            await host.Server.PublishAsync(name, index + 1);
        }

        await late.SubscribeWithAsync("/u/a.b/*", new { since = start });
        Assert.Equal(expected, await HeardAsync(host, live));
        Assert.Equal(expected, (await late.UntilLiveAsync()).Select(Line));
    }

    [Theory]
    [InlineData(Spelled)]
    [InlineData(Escaped)]
    public async Task A_hook_that_guards_the_escaped_name_guards_both(string name)
    {
        await using var host = await StartAsync(
            [Rule(End, AllowedTo.Anyone), Kept("/users/{user}/**")],
            belfry: belfry => belfry
                .Incoming(context => context.Error = context.Subscriptions.Append(context.Channel).Contains(Escaped + "/shut") ? "Shut" : null)
                .Outgoing(context => context.Error = context.Channel == Escaped + "/withheld" ? "Withheld" : null));
        var client = await OwnerAsync(host, Via.NativeSocket, name + "/*");

        Assert.Equal("Shut", (await client.SubscribeAsync(name + "/shut")).Text("error"));
        Assert.Equal("Shut", (await client.SubscribeAsync(End, name + "/shut")).Text("error"));
        Assert.Equal("Shut", (await client.PublishAsync(name + "/shut", "1")).Text("error"));
        Assert.Equal((1008, "Shut"), await (await RoomClient.OpenAsync(host, $"/ws{name}/shut?token={TestTokens.For(Id)}")).ClosedAsync());
        await Assert.ThrowsAsync<BelfryException>(async () => await host.Server.PublishAsync(name + "/shut", 1));
        await host.Server.PublishAsync(name + "/withheld", 2);

        Assert.Equal(name + "/open", (await client.PublishAsync(name + "/open", "3")).Text("channel"));
        Assert.Equal([$"{name}/open 3"], await HeardAsync(host, client));
    }

    [Fact]
    public async Task A_hook_that_rewrites_a_list_of_subscriptions_leaves_each_the_spelling_that_it_asked_for()
    {
        await using var host = await StartAsync([Rule(End, AllowedTo.Anyone), Kept("/users/{user}")], belfry: belfry => belfry.Incoming(context =>
        {
            if (context.Channel == "/meta/subscribe")
            {
                context.Fields["subscription"] = JsonSerializer.SerializeToNode(context.Subscriptions.Where(pattern => pattern != "/shut"));
            }
        }));
        var client = await OwnerAsync(host, Via.NativeSocket, "/shut", Escaped, Spelled);

        await host.Server.PublishAsync(Spelled, 1);

        Assert.Equal([$"{Spelled} 1", $"{Escaped} 1"], (await HeardAsync(host, client)).Order(StringComparer.Ordinal));
    }

    private static ChannelRule Kept(string match, bool presence = false) =>
        new() { Match = match, Subscribe = AllowedTo.Users, Publish = AllowedTo.Users, History = new() { Count = 100 }, Presence = presence };

    private static Task<TestHost> StartHostAsync(Via via = Via.NativeSocket) => StartAsync(
        [Rule(End, AllowedTo.Anyone), Rule("/open", AllowedTo.Anyone), Kept("/users/{user}", presence: true), Kept("/users/{user}/**"), Rule("/users/*", AllowedTo.Token)],
        via);

    private static async Task<BayeuxClient> OwnerAsync(TestHost host, Via via, params string[] patterns)
    {
        var client = await host.SignInAsync(TestTokens.For(Id), via);
        (await client.SubscribeAsync([End, .. patterns])).AssertSuccess();
        return client;
    }

    private static async Task<BayeuxClient> ReaderAsync(TestHost host, params string[] patterns)
    {
        var client = await host.SignInAsync(TestTokens.Sign(new { sub = "reader", subscribe = "/users/**" }), Via.NativeSocket);
        (await client.SubscribeAsync([End, .. patterns])).AssertSuccess();
        return client;
    }

    private static Task<ApiReply> GetAsync(TestHost host, string route) => host.CallAsync($"GET /control/{route}", null, ApiCalls.Bearer(ApiKey));

    private static Task<ApiReply> PostAsync(TestHost host, string path, string json, params (string, string)[] headers) =>
        host.CallAsync($"POST {path}", json, [ApiCalls.Bearer(ApiKey), .. headers]);

    private static string Line(JsonElement message) => $"{message.Text("channel")} {message.Raw("data")}";

    /// <summary>All that the client has coming, up to a last message. Those that were sent to end other clients' lists are left out.</summary>
    private static async Task<List<string>> HeardAsync(TestHost host, BayeuxClient client)
    {
        var last = Guid.NewGuid().ToString();
        await host.Server.PublishAsync(End, last);
        List<string> heard = [];
        while (Line(await client.NextDeliveryAsync()) is var line && !line.Contains(last, StringComparison.Ordinal))
        {
            heard.Add(line);
        }

        return heard.FindAll(line => !line.StartsWith(End, StringComparison.Ordinal));
    }
}
