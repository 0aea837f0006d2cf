using System.Collections.Concurrent;
using System.Text;
using System.Text.Json;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.AspNetCore.SocketIo;
using Belfry.Tests.Core.Access;
using Belfry.Tests.Matrix;
using Belfry.Tests.Server;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using static Belfry.Tests.AspNetCore.Api.ApiCalls;

namespace Belfry.Tests.Redis;

/// <summary>Orders that take access away, given while a node is away or Redis is full.</summary>
public sealed class MissedOrderTests(RedisServer redis) : IClassFixture<RedisServer>
{
    private const string Room = """{"data":{"type":"room","id":1}}""";
    private const string NewSecret = "the-secret-after-the-rotation";

    private static readonly Door[] s_doors = [Door.BayeuxSocket, Door.BayeuxPolling, Door.Room, Door.Sse, Door.Stream, Door.Poll];

    [Fact]
    public async Task A_node_that_was_cut_off_obeys_every_kind_before_it_delivers_at_any_door()
    {
        using var relay = new Relay(redis);
        await using var nodes = Start(redis.Address);
        var (cut, other) = (await nodes.AddAsync(relay.Address), await nodes.AddAsync());
        var oldSecret = await ListenAsync(cut, Token(new { sub = "rotated" }));
        await RotateAsync(other, NewSecret, keepOldFor: "1h");
        List<Listener> losers = [.. oldSecret];
        foreach (var user in new[] { "revoked", "disconnected", "signed-out", "by-an-old-node" })
        {
            losers.AddRange(await ListenAsync(cut, Token(new { sub = user, sid = "phone" }, NewSecret)));
        }

        var unsubscribed = await cut.SignInAsync(Token(new { sub = "unsubscribed" }, NewSecret), Via.NativeSocket);
        var inLobby = await cut.SignInAsync(null, Via.NativeSocket);
        await unsubscribed.SubscribeAsync("/room-1");
        await inLobby.SubscribeAsync("/room-1", "/lobby");
        var replayer = await cut.SocketAsync(Bearer(Token(new { sub = "revoked" }, NewSecret))).JoinAsync();
        var (bystander, picked) = (await cut.SocketAsync().JoinAsync("/room-1"), await cut.SocketAsync().JoinAsync("/room-1"));

        await CutAsync(relay, other);
        await OrderAsync(other, "revoke?userId=revoked");
        await OrderAsync(other, "disconnect?userId=disconnected");
        await OrderAsync(other, $"disconnect?connectionId={Sessions.Session.PublicIdOf(picked.Id)}");
        await OrderAsync(other, "subscription/unsubscribe?method=users:unsubscribed", Room);
        await OrderAsync(other, "subscription/unsubscribe?method=channels:lobby", Room);
        await other.Server.RevokeSignInAsync("signed-out", "phone", TimeSpan.FromHours(1));
        await RotateAsync(other, NewSecret, keepOldFor: "0");
        await redis.CallAsync($"HSET {nodes.Prefix}:v1:records:revocations by-an-old-node {DateTimeOffset.UtcNow.ToUnixTimeMilliseconds()}");
        await other.PublishRangeAsync("/room-1", 1, 5);
        relay.Mend();

        Assert.StartsWith("!", await ReplayOnceBackAsync(replayer));
        Assert.Equal("1 2 3 4 5", await bystander.NextWordsAsync(5));
        Assert.All(await Task.WhenAll(losers.Select(loser => loser.NextAsync())), next => Assert.StartsWith("!", next));
        Assert.Equal(1008, (await picked.ClosedAsync()).Code);
        Assert.Empty(picked.Deliveries);
        Assert.Equal("unsubscribed", await unsubscribed.NextWordsAsync(1));
        Assert.Equal("unsubscribed", await WordAfterGapsAsync(inLobby));
        losers.ForEach(loser => loser.Dispose());
    }

    [Fact]
    public async Task A_node_that_is_back_but_has_not_read_the_orders_takes_no_publish_from_a_session_and_gives_no_history()
    {
        using var relay = new Relay(redis);
        await using var nodes = Start(redis.Address);
        var (cut, other) = (await nodes.AddAsync(relay.Address), await nodes.AddAsync());
        var (al, bo, hearer) = (await cut.JoinAsAsync("al"), await cut.JoinAsAsync("bo"), await other.JoinAsAsync("cy", "/x"));
        var orders = $"{nodes.Prefix}:v1:orders";
        await other.PublishRangeAsync("/kept/a", 1, 1);
        await CutAsync(relay, other);
        await OrderAsync(other, "revoke?userId=al");

        // A log that cannot be read draws out the moment in which all else works again.
        await redis.CallAsync($"RENAME {orders} {orders}:aside");
        await redis.CallAsync($"SET {orders} unreadable");
        relay.Mend();
        await cut.InsistAsync("/unheard", 0);

        Assert.StartsWith("503:", (await al.PublishWithAsync("/x", 1, new { })).Text("error"));
        Assert.Equal(503, (await cut.CallAsync("GET /control/history?channel=/kept/a")).Status);
        await redis.CallAsync($"RENAME {orders}:aside {orders}");
        (await bo.PublishWithAsync("/x", 2, new { })).AssertSuccess();
        Assert.Equal(1008, (await al.ClosedAsync()).Code);
        Assert.Equal("2", await hearer.NextWordsAsync(1));
    }

    [Fact]
    public async Task A_node_that_has_not_read_the_orders_runs_no_call()
    {
        using var relay = new Relay(redis);
        await using var nodes = Start(redis.Address);
        var ran = new ConcurrentQueue<int>();
        nodes.App = app =>
        {
            app.MapBelfry();
            app.MapRpc("note", (int number) => ran.Enqueue(number));
        };
        var (cut, other) = (await nodes.AddAsync(relay.Address), await nodes.AddAsync());
        var (al, bo) = (await cut.JoinAsAsync("al"), await cut.JoinAsAsync("bo"));
        var orders = $"{nodes.Prefix}:v1:orders";
        await CutAsync(relay, other);
        await OrderAsync(other, "revoke?userId=al");

        Assert.StartsWith("503:", (await al.PublishAsync("/service/rpc/note", "1")).Text("error"));
        await redis.CallAsync($"RENAME {orders} {orders}:aside");
        await redis.CallAsync($"SET {orders} unreadable");
        relay.Mend();
        await cut.InsistAsync("/unheard", 0);
        Assert.StartsWith("503:", (await al.PublishAsync("/service/rpc/note", "2")).Text("error"));
        await redis.CallAsync($"RENAME {orders}:aside {orders}");

        (await bo.PublishAsync("/service/rpc/note", "3")).AssertSuccess();
        Assert.Equal(1008, (await al.ClosedAsync()).Code);
        Assert.Equal([3], ran);
    }

    [Fact]
    public async Task A_node_that_has_not_read_the_orders_holds_messages_for_a_socket_handler_until_it_has()
    {
        using var relay = new Relay(redis);
        await using var nodes = Start(redis.Address);
        var heard = new ConcurrentQueue<string?>();
        nodes.App = app =>
        {
            app.MapBelfry();
            app.MapSocket("/own", async socket =>
            {
                await foreach (var message in socket)
                {
                    heard.Enqueue(socket.UserId);
                    await socket.SendAsync(message);
                }
            });
        };
        var (cut, other) = (await nodes.AddAsync(relay.Address), await nodes.AddAsync());
        var al = await RoomClient.OpenAsync(cut, "/own", Bearer(Token(new { sub = "al" })));
        var bo = await RoomClient.OpenAsync(cut, "/own", Bearer(Token(new { sub = "bo" })));
        await CutAsync(relay, other);
        await OrderAsync(other, "revoke?userId=al");

        await al.SendAsync("1", "2");
        await bo.SendAsync("3", "4");
        await AssertStillCutAsync(cut);
        Assert.Empty(heard);
        relay.Mend();

        Assert.Equal(("3", "4"), (await bo.NextTextAsync(), await bo.NextTextAsync()));
        Assert.Equal(1008, (await al.ClosedAsync()).Code);
        Assert.Equal(["bo", "bo"], heard);
    }

    [Fact]
    public async Task A_node_that_has_not_read_the_orders_holds_events_for_a_Socket_IO_handler_until_it_has()
    {
        using var relay = new Relay(redis);
        await using var nodes = Start(redis.Address);
        var heard = new ConcurrentQueue<string?>();
        nodes.App = app =>
        {
            app.MapBelfry();
            app.MapSocketIo().On("say", (SocketIoClient client) => heard.Enqueue(client.User));
        };
        var (cut, other) = (await nodes.AddAsync(relay.Address), await nodes.AddAsync());
        var al = await SocketIoWire.ConnectAsync(cut, auth: $$"""{"token":"{{Token(new { sub = "al" })}}"}""");
        var bo = await SocketIoWire.ConnectAsync(cut, auth: $$"""{"token":"{{Token(new { sub = "bo" })}}"}""");
        await CutAsync(relay, other);
        await OrderAsync(other, "revoke?userId=al");

        await al.EmitAsync("""["say"]""");
        await bo.EmitAsync("""["say"]""");
        await AssertStillCutAsync(cut);
        Assert.Empty(heard);
        relay.Mend();
        await bo.CallAsync("""["say"]""");

        Assert.Equal("41", await al.NextTextAsync());
        Assert.Equal(["bo", "bo"], heard);
    }

    [Fact]
    public async Task A_node_that_holds_a_message_and_an_event_gives_them_up_when_it_stops()
    {
        using var relay = new Relay(redis);
        await using var nodes = Start(redis.Address);
        var heard = 0;
        nodes.App = app =>
        {
            app.MapBelfry();
            app.MapSocketIo().On("say", () => Interlocked.Increment(ref heard));
            app.MapSocket("/own", async socket =>
            {
                await foreach (var _ in socket)
                {
                    Interlocked.Increment(ref heard);
                }
            });
        };
        var (cut, other) = (await nodes.AddAsync(relay.Address), await nodes.AddAsync());
        var (plain, io) = (await RoomClient.OpenAsync(cut, "/own"), await SocketIoWire.ConnectAsync(cut));
        await CutAsync(relay, other);
        await plain.SendAsync("1");
        await io.EmitAsync("""["say"]""");
        await AssertStillCutAsync(cut);

        var closed = plain.ClosedAsync();
        await Task.WhenAll(closed, io.ClosedAsync(), cut.StopAsync()).InTime();

        Assert.Equal((1001, 0), ((await closed).Code, heard));
    }

    [Fact]
    public async Task An_order_is_obeyed_once_and_spares_later_connections_and_a_secret_that_was_missed_is_no_bad_token()
    {
        using var relay = new Relay(redis);
        await using var nodes = Start(redis.Address);
        var (cut, other) = (await nodes.AddAsync(relay.Address), await nodes.AddAsync());
        var again = await cut.SocketAsync().JoinAsync("/room-1");
        await OrderAsync(other, "subscription/unsubscribe?method=channels:room-1", Room);
        (await again.SubscribeAsync("/room-1")).AssertSuccess();
        var token = Token(new { sub = "al" }, NewSecret);

        await CutAsync(relay, other);
        await OrderAsync(other, "disconnect?userId=al");
        await OrderAsync(other, "subscription/unsubscribe?method=channels:lobby", Room);
        await RotateAsync(other, NewSecret, keepOldFor: "0");
        var cutFor = System.Diagnostics.Stopwatch.StartNew();
        Assert.StartsWith("503:", await cut.ErrorOfAsync(token));

        // An order's moment is known only to within the time that reading it takes.
        await Nodes.EventuallyAsync(() => Task.FromResult(cutFor.Elapsed > TimeSpan.FromSeconds(1)));
        var later = await cut.SocketAsync().JoinAsync("/room-1", "/lobby");
        relay.Mend();
        await Nodes.EventuallyAsync(async () => (await cut.ErrorOfAsync(token))?.StartsWith("503:", StringComparison.Ordinal) != true);
        var al = await cut.SocketAsync(Bearer(token)).JoinAsync("/room-1");
        await Nodes.EventuallyAsync(cut.IsReadyAsync);
        await other.PublishRangeAsync("/room-1", 1, 1);

        Assert.All(await Task.WhenAll(new[] { again, later, al }.Select(client => client.NextWordsAsync(1))), word => Assert.Equal("1", word));
    }

    [Fact]
    public async Task A_process_that_was_paused_past_its_lease_obeys_before_it_reads_what_has_piled_up()
    {
        using var folder = new TemporaryFolder();
        await using var nodes = Start(redis.Address);
        var other = await nodes.AddAsync();
        await using var paused = await BelfryProcess.ServeAsync(
            folder, ["--open", "--redis", redis.Address, "--token-secret", Secret], ("BELFRY_Redis__Prefix", nodes.Prefix), ("BELFRY_Redis__Lease", "2s"));
        using BayeuxSocketClient al = new(), bo = new();
        await al.OpenAsync(new Uri($"ws://{paused.Url.Authority}/faye"), Bearer(Token(new { sub = "al" })));
        await bo.OpenAsync(new Uri($"ws://{paused.Url.Authority}/faye"));
        await Task.WhenAll(al.JoinAsync("/x"), bo.JoinAsync("/x"));

        await paused.SignalAsync("STOP");
        await Nodes.EventuallyAsync(async () => (await other.Cluster().OthersAsync()).Length == 0);
        await OrderAsync(other, "disconnect?userId=al");
        await other.PublishRangeAsync("/x", 1, 5);
        await paused.SignalAsync("CONT");

        Assert.Equal("1 2 3 4 5", await bo.NextWordsAsync(5));
        Assert.Null(await al.NextFrameAsync());
        Assert.Empty(al.Deliveries);
    }

    [Fact]
    public async Task A_node_takes_orders_in_the_form_that_the_first_release_sends()
    {
        await using var nodes = new Nodes(redis.Address);
        var (node, asker) = await nodes.PairAsync();
        var al = await node.JoinAsAsync("al");

        var answer = await asker.Cluster().AskAsync(node.Cluster().Self, "control.disconnect", """{"UserId":"al","Channel":null,"PublicId":null}"""u8.ToArray());

        Assert.Equal(("1", 1008), (Encoding.UTF8.GetString(answer!), (await al.ClosedAsync()).Code));
    }

    [Fact]
    public async Task A_full_Redis_takes_every_kind()
    {
        await using var full = await RedisServer.RunAsync();
        await using var nodes = new Nodes(full.Address);
        var (near, far) = await nodes.PairAsync();
        var early = Token(new { sub = "al", iat = TimeProvider.System.In(20) });
        BayeuxSocketClient[] sockets =
        [
            await far.SocketAsync(Bearer(early)).JoinAsync(), await far.JoinAsAsync("bo"),
            await far.SocketAsync(Bearer(Token(new { sub = "cy", sid = "phone" }))).JoinAsync(), await far.JoinAsAsync("di"),
        ];
        await full.CallAsync("CONFIG SET maxmemory 1");
        Assert.StartsWith("OOM", await full.CallAsync("SET a b"));

        await OrderAsync(near, "revoke?userId=al");
        Assert.Equal("401::The token was revoked", await far.ErrorOfAsync(early));
        await OrderAsync(near, "disconnect?userId=bo");
        await OrderAsync(near, "subscription/unsubscribe?method=users:di", Room);
        Assert.Equal(1, await near.Server.RevokeSignInAsync("cy", "phone", TimeSpan.FromHours(1)));
        await RotateAsync(near, NewSecret, keepOldFor: "0");

        var closes = await Task.WhenAll(sockets.Select(socket => socket.ClosedAsync()));
        Assert.Equal([1008, 1008, 1008, 4001], closes.Select(close => close.Code));
    }

    private static Nodes Start(string address)
    {
        var nodes = Nodes.Hasty(address);
        nodes.Options += options => options.Channels.Insert(0, OpenRule("/room-1", history: 100));
        return nodes;
    }

    private static async Task<List<Listener>> ListenAsync(TestHost host, string token)
    {
        List<Listener> listeners = [];
        foreach (var door in s_doors)
        {
            listeners.Add(await Listener.OpenAsync(host, door, "/room-1", Visitor.Bearing(token)));
        }

        return listeners;
    }

    /// <summary>Asks for history until the node can read it, and gives the first that comes of that: a message, or the end.</summary>
    private static async Task<string> ReplayOnceBackAsync(BayeuxSocketClient client)
    {
        var subscribe = new { channel = "/meta/subscribe", clientId = client.Id, subscription = "/room-1", ext = new { last = 5 } };
        string? refusal = null;
        await Nodes.EventuallyAsync(async () => (refusal = await Listener.CallAsync(client, subscribe))?.StartsWith("!503", StringComparison.Ordinal) != true);
        return refusal ?? await client.NextFrameAsync() ?? "!closed";
    }

    private static async Task<string> WordAfterGapsAsync(BayeuxClient client) =>
        await client.NextWordsAsync(1) is var word and not "gap" ? word : await WordAfterGapsAsync(client);

    private static async Task CutAsync(Relay relay, TestHost other)
    {
        relay.Cut();
        await Nodes.EventuallyAsync(async () => (await other.Cluster().OthersAsync()).Length == 0);
    }

    /// <summary>By the time of its answer, the node has also tried to read the orders for what was sent before.</summary>
    private static async Task AssertStillCutAsync(TestHost cut) =>
        Assert.StartsWith("503:", (await (await cut.SocketAsync().JoinAsync()).PublishAsync("/x", "1")).Text("error"));

    private static async Task OrderAsync(TestHost host, string route, string? json = null) =>
        (await host.CallAsync($"POST /control/{route}", json)).AssertOk();

    private static async Task RotateAsync(TestHost host, string secret, string keepOldFor) =>
        (await host.CallAsync("PUT /auth/update-jwt-secret", JsonSerializer.Serialize(new { secret, keepOldFor }))).AssertOk();
}
