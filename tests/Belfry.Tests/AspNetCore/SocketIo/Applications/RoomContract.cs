using System.Text.Json;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Support;

namespace Belfry.Tests.AspNetCore.SocketIo.Applications;

/// <summary>What holds for rooms and broadcasts, whether the clients are on one node or on two.</summary>
public abstract class RoomContract
{
    [Fact]
    public async Task Each_recipient_gets_one_copy_and_is_listed_once()
    {
        var (a, b) = await StartAsync(_ => { });
        SocketIoWire[] clients = [await a.InRoomsAsync("x"), await b.InRoomsAsync("x", "y"), await b.InRoomsAsync("y"), await a.InRoomsAsync()];
        var ids = Array.ConvertAll(clients, client => client.Id!);
        var (io, others) = (a.Io(), (await a.FindAsync(clients[1])).Others);

        foreach (var (recipients, expected) in new[]
        {
            (io.All, "0123"), (io.To("x"), "01"), (io.To("x", "y", "x"), "012"), (io.To("y").To("x"), "012"), (io.To(), ""), (io.To("empty"), ""),
            (io.To(ids[1], "x", ids[3]), "013"), (io.Except("x"), "23"), (io.Except(ids[0]).Except("y"), "3"), (io.To("x").Except("x"), ""),
            (io.To("x", "y").Except(ids[1]), "02"), (io.To(ids[1], ids[2]).Except("x"), "2"), (io.Except(), "0123"), (others, "023"),
            (others.To("x", "y"), "02"), (others.To(ids[1]), ""), (others.Except("y"), "03"),
            (io.To(Enumerable.Range(0, 300).Select(number => $"room{number}")).To("y", "x"), "012"),
        })
        {
            await recipients.EmitAsync("e");
            var heard = await a.HeardByAsync(clients);
            var listed = await recipients.GetClientsAsync();

            Assert.Equal(ids.Select((_, index) => expected.Contains($"{index}") ? "e" : ""), heard);
            Assert.Equal(expected, string.Concat(listed.Select(client => Array.IndexOf(ids, client.Id)).Order()));
        }
    }

    [Fact]
    public async Task Namespaces_keep_their_rooms_apart_under_channels_of_their_own()
    {
        var (a, b) = await StartAsync(_ => { });
        var (client, faye) = (await b.InRoomsAsync("x"), await b.SocketAsync().JoinAsync("/admin/rooms/x"));
        await client.JoinAsync("/admin");
        await client.CallAsync("""["join",["x"]]""", "/admin");

        await a.Io().Of("admin").To("x").EmitAsync("one", 1);
        await a.Io().Of("/admin").To("x").EmitAsync("two", 1, 2);
        await a.Io().Of("/admin").All.EmitAsync("all");
        Assert.Equal(["""42/admin,["one",1]""", """42/admin,["two",1,2]""", """42/admin,["all"]"""], await client.NextTextsAsync(3));

        Assert.Equal([""], await a.HeardByAsync(client));
        Assert.Equal(["""{"event":"one","attributes":1}""", """{"event":"two","args":[1,2]}"""], await a.HeardAsync(faye, "/admin/rooms/x"));
        Assert.Equal(client.Id, Assert.Single(await a.Io().Of("/admin").GetClientsAsync()).Id);
        Assert.Empty(await a.Io().Of("/unmapped").GetClientsAsync());
    }

    [Fact]
    public async Task A_listed_client_can_be_read_and_commanded_from_any_node()
    {
        var deep = new string('[', 63) + new string(']', 63);
        var (a, b) = await StartAsync(io => io.On("keep", (SocketIoClient client, JsonElement any) =>
        {
            (client.Items["nick"], client.Items["any"]) = ("A", any);
        }));
        var wire = await SocketIoWire.ConnectAsync(b, auth: $$"""{"token":"{{TestTokens.For("ann")}}","n":1}""", query: "q=2", headers: ("X-Thing", "a \"b\""));
        await wire.CallAsync("""["join",["old"]]""");
        Assert.Equal("[]", await wire.AckOfAsync($"""["keep",{deep}]"""));

        var client = await a.FindAsync(wire);
        Assert.Equal(("ann", "1", "2", "A", deep), (client.User, client.Auth.Raw("n"), client.Query["q"].ToString(), client.Items["nick"], $"{client.Items["any"]}"));
        Assert.Equal(("a \"b\"", b.Url.Authority, "127.0.0.1"), ($"{client.Headers["X-THING"]}", $"{client.Headers.Host}", $"{client.Address}"));
        Assert.Equal(["old"], client.Rooms);
        await Assert.ThrowsAsync<ArgumentException>(() => client.EmitWithAckAsync<int>("many", new object[98]));

        await client.JoinAsync("new");
        await client.LeaveAsync("old");
        await client.LeaveAsync(client.Id);
        await a.Io().To("old").EmitAsync("old");
        await a.Io().To("new").EmitAsync("new");
        await client.EmitAsync("direct");
        await a.Io().To(client.Id).EmitAsync("id");
        Assert.Equal(["new direct id"], await a.HeardByAsync(wire));
        Assert.Equal(["new"], client.Rooms);

        var asking = client.EmitWithAckAsync<int>("double", 21);
        await wire.AckAsync(await wire.NextAsync(), "[42]");
        Assert.Equal(42, await asking.InTime());

        asking = client.EmitWithAckAsync<int>("never answered");
        await wire.NextAsync();
        client.Disconnect();
        Assert.Equal("41", await wire.NextTextAsync());
        await Assert.ThrowsAsync<BelfryException>(() => asking.InTime());
        await client.EmitAsync("gone").InTime();
    }

    [Theory]
    [InlineData(false, false)]
    [InlineData(true, false)]
    [InlineData(false, true)]
    public async Task Broadcasts_direct_emits_and_acks_arrive_in_the_order_in_which_they_were_made(bool hasHooks, bool hasHistory)
    {
        var (a, b) = await StartAsync(
            io => io.On("go", async (SocketIoClient client, SocketIoServer server) =>
            {
                await server.To("x").EmitAsync("room");
                await client.EmitAsync("direct");
                await server.All.EmitAsync("all");
                _ = client.EmitAsync("not awaited");
                _ = client.EmitAsync("nor this");
            }),
            options => options.Channels = [ApiCalls.OpenRule("/rooms/*", hasHistory ? 10 : null)],
            belfry => _ = hasHooks ? belfry.OnOutgoing(async _ => await Task.Yield()) : belfry);
        var wire = await b.InRoomsAsync("x");
        var client = await a.FindAsync(wire);

        for (var round = 0; round < 15; round++)
        {
            var id = await wire.AskAsync("""["go"]""");
            Assert.Equal(["""42["room"]""", """42["direct"]""", """42["all"]""", """42["not awaited"]""", """42["nor this"]""", $"43{id}[]"], await wire.NextTextsAsync(6));

            await a.Io().To("x").EmitAsync("room");
            await client.EmitAsync("direct");
            Assert.Equal(["room direct"], await a.HeardByAsync(wire));
        }
    }

    [Fact]
    public async Task Any_name_is_a_room_of_its_own()
    {
        string[] names = [.. AwkwardNames.All, "", "*", "**", "/", "a\nb", "\0", "A", "a", "sio_", "{user}"];
        var (a, b) = await StartAsync(_ => { });
        var (wire, odd) = (await b.InRoomsAsync(names), await b.InRoomsAsync([.. names.Where((_, index) => index % 2 == 1)]));

        foreach (var (index, name) in names.Index())
        {
            await a.Io().To(name).EmitAsync($"{index}");
        }

        var all = Enumerable.Range(0, names.Length);
        Assert.Equal([string.Join(' ', all), string.Join(' ', all.Where(index => index % 2 == 1))], await a.HeardByAsync(wire, odd));
        var client = await a.FindAsync(wire);
        Assert.Equal(names, client.Rooms);
        Assert.Contains("limits.maxChannelBytes", (await Assert.ThrowsAsync<BelfryException>(() => client.JoinAsync(new string('x', 5000)))).Message);
    }

    [Fact]
    public async Task Nobody_else_hears_a_clients_id_whatever_the_rules()
    {
        var (a, b) = await StartAsync(_ => { }, options => options.Channels = [ApiCalls.OpenRule("/**", history: 10, presence: true)]);
        var (owner, other) = (await b.InRoomsAsync(), await a.InRoomsAsync());
        var channel = $"/rooms/{owner.Id}";
        var faye = await b.SocketAsync().JoinAsync("/**", channel);
        var events = a.Server.WatchEvents();
        await other.SubscribeAsync("/rooms/*");
        await other.SubscribeAsync(channel);

        await a.Io().To(owner.Id!).EmitAsync("private");
        await a.Server.PublishAsync(channel, new { @event = "published", attributes = 1 });
        await other.SubscribeAsync("/rooms/**", """{"last":10}""");
        await other.SubscribeAsync(channel, """{"last":10}""");
        Assert.All(await other.NextTextsAsync(2), text => Assert.StartsWith("""42["/meta/notice",""", text));

        Assert.Empty(await a.HeardAsync(faye, "/rooms/last"));
        Assert.Equal(["private published", "/rooms/last"], await a.HeardByAsync(owner, other));
        Assert.Empty(await a.Server.GetMembersAsync(channel));
        Assert.Equal(owner.Id, (await a.FindAsync(owner)).Id);
        Assert.Equal("/rooms/last", (await events.Where(raised => raised.Type == BelfryEventType.Publish).FirstAsync(1))[0].Channel);
        var intruder = await b.FindAsync(other);
        Assert.Contains("another client", (await Assert.ThrowsAsync<BelfryException>(() => intruder.JoinAsync(owner.Id!))).Message);
    }

    [Fact]
    public async Task A_client_cannot_get_round_Except_by_unsubscribing()
    {
        var (a, b) = await StartAsync(_ => { });
        var client = await b.InRoomsAsync("guessers");

        foreach (var channel in new[] { $"/rooms/{client.Id}", "/rooms/guessers", "/rooms" })
        {
            Assert.Contains("403:", await client.AckOfAsync($"""["/meta/unsubscribe","{channel}"]"""));
        }

        await a.Io().Except(client.Id!).EmitAsync("answer");
        await a.Io().Except("guessers").EmitAsync("answer");
        Assert.Equal([""], await a.HeardByAsync(client));
    }

    [Fact]
    public async Task Rooms_have_the_history_and_presence_of_their_rule_and_handlers_need_no_rule()
    {
        var (a, b) = await StartAsync(_ => { }, options => options.Channels =
        [
            new() { Match = "/users/{user}", Subscribe = AllowedTo.Users },
            new() { Match = "/rooms/*", Subscribe = AllowedTo.Users, Publish = AllowedTo.Users, Presence = true, History = new() { Count = 100 } },
        ]);
        var guest = await a.InRoomsAsync("a.b", "other");
        Assert.Contains("403:", await guest.AckOfAsync("""["/meta/subscribe","/rooms/closed"]"""));
        await a.Io().To("other", "a.b").EmitAsync("said", "hi");
        Assert.Single(await a.Server.GetMembersAsync("/rooms/a~2Eb"));

        var user = await SocketIoWire.ConnectAsync(b, auth: $$"""{"token":"{{TestTokens.For("ann")}}"}""");
        Assert.Equal(2, (await user.SubscribeAsync("/rooms/a~2Eb", """{"last":5,"presence":true}""")).GetProperty("members").GetArrayLength());

        Assert.Equal("""42["said","hi"]""", await user.NextTextAsync());
        Assert.Equal("/meta/notice", (await user.NextAsync()).Data[0].GetString());
        Assert.Equal(["said"], await a.HeardByAsync(guest));
        await (await b.FindAsync(guest)).LeaveAsync("a.b");
        Assert.Contains(await user.NextTextsAsync(2), text => text.Contains("\"type\":\"leave\"", StringComparison.Ordinal));
    }

    /// <summary>Two nodes, or one twice, which the test need not dispose.</summary>
    private protected abstract Task<(TestHost, TestHost)> StartAsync(
        Action<SocketIoBuilder> handlers, Action<BelfryOptions>? options = null, Action<BelfryBuilder>? belfry = null);
}

public sealed class RoomTests : RoomContract, IAsyncDisposable
{
    private TestHost? _host;

    public ValueTask DisposeAsync() => _host?.DisposeAsync() ?? default;

    private protected override async Task<(TestHost, TestHost)> StartAsync(
        Action<SocketIoBuilder> handlers, Action<BelfryOptions>? options = null, Action<BelfryBuilder>? belfry = null)
    {
        _host = await Apps.StartAsync(handlers, options, belfry);
        return (_host, _host);
    }
}
