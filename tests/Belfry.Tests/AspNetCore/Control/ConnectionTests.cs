using System.Text.Json;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Support;
using static Belfry.Tests.AspNetCore.Api.ApiCalls;

namespace Belfry.Tests.AspNetCore.Control;

public sealed class ConnectionTests : TwoNodes
{
    [Fact]
    public async Task Searches_and_pages_merge_the_nodes_and_show_no_credential()
    {
        BayeuxClient[] clients =
        [
            await Near.JoinAsAsync("al", "/open/a", "/open/c"), await Far.JoinAsAsync("al", "/open/a", "/open/b"),
            await Far.JoinAsAsync(7, "/open/a"), await Near.SocketAsync().JoinAsync("/open/a", "/open/*"),
        ];

        (await Near.CallAsync("GET /control/search/users")).AssertIs("""[7,"al"]""");
        (await Near.CallAsync("GET /control/search/participants?channel=/open/b")).AssertIs("""["al"]""");
        (await Near.CallAsync("GET /control/search/subscriptions?userId=al")).AssertIs("""["/open/a","/open/b","/open/c"]""");
        Assert.Equal(
            ["/open/* 1", "/open/a 4", "/open/b 1", "/open/c 1"],
            (await AllAsync("channels", "")).Select(entry => $"{entry.Text("channel")} {entry.Raw("subscribers")}"));
        Assert.Single(await AllAsync("channels", "prefix=open/b"));

        var connections = await AllAsync("connections", "");
        Assert.Equal(4, connections.Select(entry => entry.Text("id")).Distinct().Count());
        Assert.Equal(2, connections.Select(entry => entry.Text("node")).Distinct().Count());
        Assert.DoesNotContain(clients, client => connections.Exists(entry => entry.ToString().Contains(client.Id)));
        var one = Assert.Single(await AllAsync("connections", "userId=al&channel=open/b"));
        one.AssertIs($$"""
            {"id":{{one.Raw("id")}},"node":{{one.Raw("node")}},"user":"al","door":"bayeux","address":"127.0.0.1",
             "openedAt":"2000-01-01T00:00:00.000Z","expiresAt":null,"subscriptions":["/open/a","/open/b"]}
            """);
    }

    [Theory]
    [InlineData("GET /control/search/subscriptions", "userId")]
    [InlineData("GET /control/search/participants?channel=", "channel")]
    [InlineData("GET /control/channels?limit=0", "limit must be a whole number from 1 to 1000")]
    [InlineData("POST /control/disconnect", "userId or connectionId")]
    [InlineData("POST /control/disconnect?userId=", "userId must be")]
    [InlineData("POST /control/revoke?userId=a&userId=b", "userId must be given once")]
    public async Task A_bad_query_is_named(string request, string cause) => (await Near.CallAsync(request)).AssertRefused(400, cause);

    [Fact]
    public async Task Disconnect_ends_a_users_connections_or_one_and_they_may_return()
    {
        var (near, far, anonymous) = (await Near.JoinAsAsync("al"), await Far.JoinAsAsync("al"), await Far.SocketAsync().JoinAsync());

        (await Near.CallAsync("POST /control/disconnect?userId=al")).AssertIs("""{"msg":"Disconnected","connections":2}""");
        Assert.Equal((1008, 1008), ((await near.ClosedAsync()).Code, (await far.ClosedAsync()).Code));
        await Far.JoinAsAsync("al");

        var id = (await AllAsync("connections", "")).Single(entry => entry.Raw("user") == "null").Text("id");
        (await Near.CallAsync($"POST /control/disconnect?connectionId={id}")).AssertIs("""{"msg":"Disconnected","connections":1}""");
        Assert.Equal(1008, (await anonymous.ClosedAsync()).Code);
    }

    [Fact]
    public async Task Revoking_ends_live_sessions_and_voids_all_but_later_tokens()
    {
        var now = Time.GetUtcNow().ToUnixTimeSeconds();
        var (revoked, other) = (await Far.JoinAsAsync("al"), await Far.JoinAsAsync("bo"));

        (await Near.CallAsync("POST /control/revoke?userId=al")).AssertIs("""{"msg":"Revoked","connections":1}""");

        Assert.Equal((1008, "The token was revoked"), await revoked.ClosedAsync());
        await other.AssertNoReplyAsync();
        (await TestAsync(new { sub = "al" })).AssertRefused(401, "revoked");
        (await TestAsync(new { sub = "al", iat = now })).AssertRefused(401, "revoked");
        (await TestAsync(new { sub = "al", iat = now + 1 })).AssertOk();

        Task<ApiReply> TestAsync(object claims) => Far.CallAsync("GET /auth/test-jwt", null, Bearer(Token(claims)));
    }

    [Fact]
    public async Task Revoking_a_sign_in_ends_that_device_alone_for_as_long_as_was_asked()
    {
        var (phone, laptop, namesake) = (SignIn("al", "phone"), SignIn("al", "laptop"), SignIn("bo", "phone"));
        var (revoked, kept) = (await Far.SocketAsync(phone).JoinAsync(), await Far.SocketAsync(laptop).JoinAsync());

        Assert.Equal(1, await Near.Server.RevokeSignInAsync("al", "phone", TimeSpan.FromSeconds(2)));

        Assert.Equal((1008, "The token was revoked"), await revoked.ClosedAsync());
        await kept.AssertNoReplyAsync();
        (await TestAsync(laptop)).AssertOk();
        (await TestAsync(namesake)).AssertOk();
        Assert.Equal(0, await Near.Server.RevokeSignInAsync("al", "tablet", TimeSpan.MaxValue));
        (await TestAsync(phone)).AssertRefused(401, "revoked");
        Time.Advance(TimeSpan.FromSeconds(2));
        (await TestAsync(phone)).AssertOk();
        (await TestAsync(SignIn("al", "tablet"))).AssertRefused(401, "revoked");

        static (string, string) SignIn(string sub, string sid) => Bearer(Token(new { sub, sid }));
        Task<ApiReply> TestAsync((string, string) token) => Far.CallAsync("GET /auth/test-jwt", null, token);
    }

    [Fact]
    public async Task An_engine_that_fails_gives_503_with_its_cause()
    {
        IsCutOff = true;

        (await Near.CallAsync("GET /control/search/users")).AssertRefused(503, "The cluster is cut off");
        (await Near.CallAsync("POST /control/notify?method=users:al", """{"event":"e","attributes":{}}""")).AssertRefused(503, "cut off");
        (await Near.PublishItemsAsync("""{"channel":"a","id":"1","json-object":1}""")).AssertRefused(503, "cut off");
    }

    /// <summary>A whole list, read one entry a page from the nodes in turn.</summary>
    private async Task<List<JsonElement>> AllAsync(string list, string query)
    {
        List<JsonElement> entries = [];
        for (var after = ""; after is not null && entries.Count < 10;)
        {
            var reply = await (entries.Count % 2 == 0 ? Near : Far)
                .CallAsync($"GET /control/{list}?{query}&limit=1&after={Uri.EscapeDataString(after)}");
            entries.Add(Assert.Single(reply.AssertOk().Json.GetProperty(list).EnumerateArray()));
            after = reply.Json.Text("next");
        }

        return entries;
    }
}
