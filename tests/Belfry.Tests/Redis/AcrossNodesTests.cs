using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.AspNetCore.SocketIo;
using Belfry.Tests.Matrix;
using Belfry.Tests.Support;

namespace Belfry.Tests.Redis;

public sealed class AcrossNodesTests(RedisServer redis) : IClassFixture<RedisServer>, IAsyncLifetime
{
    private readonly Nodes _nodes = new(redis.Address) { Options = options => options.Accounts.Enabled = true, App = ChannelHost.MapEveryDoor };
    private TestHost _a = null!, _b = null!;

    public async ValueTask InitializeAsync() => (_a, _b) = await _nodes.PairAsync();

    public ValueTask DisposeAsync() => _nodes.DisposeAsync();

    [Fact]
    public async Task What_goes_in_at_one_node_comes_out_of_every_door_of_another()
    {
        var (socket, room) = (await _a.SocketAsync().JoinAsync(), await RoomClient.OpenAsync(_a, "/ws/open/room"));
        (string, Func<Task>)[] ways =
        [
            ("/kept/a", () => socket.PublishAsync("/kept/a", "7")),
            ("/open/room", () => room.SendAsync("7")),
            ("/open/epcp", () => _a.PublishItemsAsync("""{"channel":"open/epcp","json-object":7}""")),
        ];
        foreach (var (channel, publish) in ways)
        {
            List<Listener> listeners = [];
            foreach (var door in Enum.GetValues<Door>())
            {
                listeners.Add(await Listener.OpenAsync(_b, door, channel, Visitor.Anonymous));
            }

            await publish();
            Assert.All(await Task.WhenAll(listeners.Select(listener => listener.NextAsync())), heard => Assert.Equal("7", heard));
        }
    }

    [Fact]
    public async Task One_publishers_order_holds_across_namespaces_and_overlapping_wildcards_bring_no_second_copy()
    {
        string[] channels = ["/x/1", "/y/1", "/kept/1", "/x/2", "/z"];
        var some = await _b.SocketAsync().JoinAsync("/x/*", "/y/**", "/kept/*", "/z");
        var all = await _b.SocketAsync().JoinAsync("/**");
        var publisher = await _a.SocketAsync().JoinAsync();

        await publisher.SendAsync($"[{string.Join(',', Enumerable.Range(0, 300).Select(i => publisher.PublishMessage(channels[i % 5], $"{i}")))}]");

        Assert.Equal(Enumerable.Range(0, 300).Select(i => $"{i}"), await some.NextDataAsync(300));
        Assert.Equal(Enumerable.Range(0, 300).Select(i => $"{i}"), await all.NextDataAsync(300));
        Assert.Empty(await _a.HeardAsync(all, "/z"));
    }

    [Fact]
    public async Task Messages_that_leave_Redis_together_keep_their_order_across_namespaces()
    {
        var heard = await _b.SocketAsync().JoinAsync("/x", "/y", "/z");
        var engine = (Engines.IEngine)_a.Services.GetService(typeof(Engines.IEngine))!;

        await Task.WhenAll([.. Enumerable.Range(0, 3000).Select(i =>
            engine.PublishAsync(new Message($"/{"xyz"[i % 3]}", System.Text.Encoding.ASCII.GetBytes($"{i}"))).AsTask())]);

        Assert.Equal(Enumerable.Range(0, 3000).Select(i => $"{i}"), await heard.NextDataAsync(3000));
    }

    [Fact]
    public async Task Only_nodes_with_a_subscriber_listen_to_a_namespace()
    {
        await _b.SocketAsync().JoinAsync("/x/1", "/x/2");
        await _a.PublishRangeAsync("/y/1", 1, 1);

        var channel = await redis.CallAsync($"PUBSUB CHANNELS {_nodes.Prefix}*space*");

        Assert.Equal($"{_nodes.Prefix}:v1:0:space:x", channel);
        Assert.Equal($"{channel}\n1", await redis.CallAsync($"PUBSUB NUMSUB {channel}"));
    }

    [Fact]
    public async Task A_wildcard_resumes_at_another_node_and_a_key_holds_at_every_node()
    {
        var first = await _a.SocketAsync().JoinAsync("/kept/*");
        await _a.PublishRangeAsync("/kept/a", 1, 1);
        var since = (await first.NextDeliveryAsync()).Ext("position");
        await _a.InsistAsync("/kept/b", 2);
        await _b.InsistAsync("/kept/b", 2);
        await _b.InsistAsync("/kept/a", 3);

        var second = await _b.ArriveAsync(Via.NativeSocket);

        Assert.True((await second.SubscribeWithAsync("/kept/*", new { since })).Recovered());
        Assert.Equal("2 3 live", await second.NextWordsAsync(3));
        await _a.PublishRangeAsync("/kept/c", 4, 4);
        Assert.Equal("4", await second.NextWordsAsync(1));
    }

    [Fact]
    public async Task An_item_waits_for_a_predecessor_that_comes_through_another_node()
    {
        var heard = await _b.SocketAsync().JoinAsync("/x");

        foreach (var (node, id) in new[] { (_a, 1), (_b, 4), (_b, 3), (_a, 2), (_b, 2) })
        {
            (await node.PublishItemsAsync($$"""{"channel":"x","id":"{{id}}","prev-id":"{{id - 1}}","json-object":{{id}}}""")).AssertOk();
        }

        Assert.Equal("1 2 3 4", await heard.NextWordsAsync(4));
        Assert.Empty(await _a.HeardAsync(heard, "/x"));
    }

    [Fact]
    public async Task A_user_on_two_nodes_joins_once_and_leaves_with_the_last()
    {
        await using var changes = (await _a.Server.WatchPresenceAsync("/seen/a")).GetAsyncEnumerator();
        var here = await _a.JoinAsAsync("ann", "/seen/a");
        Assert.Equal("ann", await _a.MembersAsync("/seen/a"));
        var there = await _b.JoinAsAsync("ann", "/seen/a");
        Assert.Equal("ann", await _b.MembersAsync("/seen/a"));

        await here.UnsubscribeAsync("/seen/a");
        Assert.Equal("ann", await _a.MembersAsync("/seen/a"));
        await _b.JoinAsAsync("bob", "/seen/a");
        await there.UnsubscribeAsync("/seen/a");

        foreach (var expected in new[] { ("ann", true), ("bob", true), ("ann", false) })
        {
            var change = await changes.NextAsync();
            Assert.Equal(expected, (change.Member.User, change.Joined));
        }
    }

    [Fact]
    public async Task The_control_API_finds_subscribes_notifies_and_disconnects_at_any_node()
    {
        const string Event = """{"event":"said","attributes":{}}""";
        var ann = await _b.JoinAsAsync("ann");
        await _a.JoinAsAsync("bob", "/room-1");

        (await _a.CallAsync("POST /control/subscription/subscribe?method=users:ann", """{"data":{"type":"room","id":1}}""")).AssertOk();
        (await _a.CallAsync("POST /control/notify?method=users:ann", Event)).AssertOk();
        await _a.PublishRangeAsync("/room-1", 1, 1);

        Assert.Equal([Event, "1"], await ann.NextDataAsync(2));
        (await _a.CallAsync("GET /control/search/participants?channel=room-1")).AssertIs("""["ann","bob"]""");
        (await _a.CallAsync("POST /control/disconnect?userId=ann")).AssertOk();
        Assert.Equal((1008, "The server ended the session"), await ann.ClosedAsync());
        Assert.Empty(await _a.HeardAsync(await _b.JoinAsAsync("ann"), "/room-1"));
    }

    [Fact]
    public async Task Accounts_revocations_and_a_new_secret_hold_at_every_node()
    {
        const string Account = """{"username":"al","password":"correct horse"}""", NewSecret = "another-secret-that-is-long-enough";
        var id = (await _a.CallAsync("POST /auth/register", Account)).AssertOk().Json.Text("userId");
        var token = ApiCalls.Bearer((await _b.CallAsync("POST /auth/login", Account)).AssertOk().Json.Text("token")!);
        var (al, bob) = (await _b.SocketAsync(token).JoinAsync(), await _b.JoinAsAsync("bob"));

        (await _a.CallAsync($"POST /control/revoke?userId={id}")).AssertOk();
        Assert.Equal(1008, (await al.ClosedAsync()).Code);
        Assert.Equal(401, (await _b.CallAsync("GET /auth/test-jwt", null, token)).Status);

        (await _a.CallAsync("PUT /auth/update-jwt-secret", $$"""{"secret":"{{NewSecret}}"}""")).AssertOk();
        Assert.Equal(4001, (await bob.ClosedAsync()).Code);
        (await _b.CallAsync("GET /auth/test-jwt", null, ApiCalls.Bearer(ApiCalls.Token(new { sub = "bob" }, NewSecret)))).AssertOk();
    }

    [Theory, InlineData(true, "/x"), InlineData(true, "/kept/x"), InlineData(false, "/x")]
    public async Task A_group_shares_its_messages_and_another_group_gets_them_all(bool isCluster, string channel)
    {
        await using var alone = await TestHost.StartAsync();
        var (one, other) = isCluster ? (_a, _b) : (alone, alone);
        var first = (await one.Server.SubscribeAsync<int>(channel, new SubscriptionOptions { Group = "g" })).GetAsyncEnumerator();
        var second = (await other.Server.SubscribeAsync<int>(channel, new SubscriptionOptions { Group = "g" })).GetAsyncEnumerator();
        var apart = await other.Server.SubscribeAsync<int>(channel, new SubscriptionOptions { Group = "h" });

        await one.PublishRangeAsync(channel, 1, 4);

        foreach (var (index, reader) in new[] { first, second, second, first }.Index())
        {
            Assert.Equal(index + 1, (await reader.NextAsync()).Data);
        }

        Assert.Equal([1, 2, 3, 4], (await apart.FirstAsync(4)).Select(message => message.Data));
    }
}
