using Belfry.SocketIo;
using Belfry.Tests.AspNetCore.SocketIo.Applications;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.Redis;

/// <summary>An application's handlers on two nodes, and its clients as they go from one to the other.</summary>
public sealed class SocketIoHandlerTests(RedisServer redis) : RoomContract, IClassFixture<RedisServer>, IAsyncDisposable
{
    private readonly Nodes _nodes = new(redis.Address);
    private readonly Journal _journal = new();

    public ValueTask DisposeAsync() => _nodes.DisposeAsync();

    [Fact]
    public async Task A_client_that_upgrades_on_another_node_takes_everything_with_it_and_connects_and_disconnects_once()
    {
        var items = new Dictionary<string, object?>
        {
            ["text"] = "A",
            ["number"] = 5L,
            ["null"] = null,
            ["day"] = DayOfWeek.Friday,
            ["id"] = Guid.NewGuid(),
            ["record"] = new Profile("ann", 30),
            ["list"] = new List<string> { "a" },
        };
        var (a, b) = await StartAsync(io => _journal.Follow(io).OnConnect((SocketIoClient client) => items.ToList().ForEach(client.Items.Add)));
        var wire = await PollingInRoomAsync(a);
        var held = await a.FindAsync(wire);
        await held.EmitAsync("queued");

        wire.Engine.Host = b;
        await wire.Engine.UpgradeAsync();
        await Deadline.UntilAsync(() => a.OpenSessions() is []);
        await held.JoinAsync("y");
        await a.Io().To("x").EmitAsync("x");
        await a.Io().To("y").EmitAsync("y");
        await held.EmitAsync("held");

        Assert.Equal(["queued x y held"], await a.HeardByAsync(wire));
        var moved = await b.FindAsync(wire);
        Assert.Equal(items.OrderBy(item => item.Key), moved.Items.OrderBy(item => item.Key));
        Assert.Equal(("1", "2"), (moved.Auth.Raw("n"), moved.Query["q"].ToString()));
        held.Disconnect();
        Assert.Equal("41", await wire.NextTextAsync());
        wire.Engine.Dispose();
        Assert.Equal(["connect False []", "server namespace disconnect [x,y]"], await _journal.RestAfterAsync(a, b));
    }

    [Fact]
    public async Task An_upgrade_on_another_node_waits_for_a_running_handler_and_for_the_ack_that_it_awaits()
    {
        var (a, b) = await StartAsync(io => _journal.Follow(io).On("ask", async (SocketIoClient client) => client.Items["answer"] = await client.EmitWithAckAsync<int>("give")));
        var wire = await PollingInRoomAsync(a);
        var id = await wire.AskAsync("""["ask"]""");
        var asked = await wire.NextAsync();

        wire.Engine.Host = b;
        var probing = wire.Engine.ProbeAsync();
        await wire.AckAsync(asked, "[7]");
        await wire.Engine.UpgradeAsync(await probing);

        Assert.Equal($"43{id}[7]", await wire.NextTextAsync());
        Assert.Equal(7, (await b.FindAsync(wire)).Items["answer"]);
    }

    [Fact]
    public async Task What_the_application_asks_of_a_client_in_the_middle_of_its_move_is_done_once_and_in_order()
    {
        var (a, b) = await StartAsync(_ => { });
        for (var round = 0; round < 6; round++)
        {
            var wire = await PollingInRoomAsync(a);
            var held = await a.FindAsync(wire);
            var session = a.OpenSessions().Single(session => session.PublicId == wire.Id);

            wire.Engine.Host = b;
            var upgrading = wire.Engine.UpgradeAsync();
            SpinWait.SpinUntil(() => session.IsAway, Deadline.Limit);
            var asking = round % 2 == 0 ? held.EmitWithAckAsync<int>("give") : null;
            if (asking is null)
            {
                await held.EmitAsync("direct");
                await a.Io().To(held.Id).EmitAsync("id");
                held.Disconnect();
            }

            await upgrading;
            if (asking is null)
            {
                Assert.Equal(["""42["direct"]""", """42["id"]""", "41"], await wire.NextTextsAsync(3));
                continue;
            }

            await wire.AckAsync(await wire.NextAsync(), "[7]");
            Assert.Equal(7, await asking.InTime());
        }
    }

    [Theory]
    [InlineData("leaves")]
    [InlineData("is lost without a word")]
    [InlineData("outlasts the first node")]
    public async Task The_token_that_OnConnect_was_given_lasts_through_a_move_until_the_client(string fate)
    {
        var token = CancellationToken.None;
        var (a, b) = await StartAsync(io => io.OnConnect((CancellationToken gone) => token = gone));
        var tokens = a.Services.GetRequiredService<ClientDirectory>().Tokens!;
        var wire = await PollingInRoomAsync(a);
        wire.Engine.Host = b;
        await wire.Engine.UpgradeAsync();
        await tokens.CheckAsync();
        Assert.False(token.IsCancellationRequested);

        if (fate == "is lost without a word")
        {
            // As when its node dies: no handler runs, and nobody is told.
            var session = b.OpenSessions().Single();
            session.IsMoving = true;
            session.Close(SessionEnd.Shutdown);
            await tokens.CheckAsync();
        }
        else
        {
            await (fate == "leaves" ? wire.LeaveAsync() : a.StopAsync());
        }

        await Deadline.UntilAsync(() => token.IsCancellationRequested);
    }

    [Fact]
    public async Task A_client_with_an_item_that_cannot_be_copied_goes_on_polling()
    {
        var (a, b) = await StartAsync(io => io.OnConnect((SocketIoClient client) => client.Items.Add("lock", new object())));
        var wire = await PollingInRoomAsync(a);

        wire.Engine.Host = b;
        await Assert.ThrowsAsync<System.Net.WebSockets.WebSocketException>(wire.Engine.ProbeAsync);

        await b.Io().To("x").EmitAsync("still here");
        Assert.Equal("""42["still here"]""", await wire.NextTextAsync());
        Assert.Contains(a.Logs.Entries, entry => entry.Message.Contains("\"lock\"", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_client_recovers_on_another_node_after_a_break_that_nobody_noticed_or_a_drain(bool drains)
    {
        var (a, b) = await StartAsync(io => _journal.Follow(io), options => options.SocketIo.Recovery = TimeSpan.FromMinutes(1));
        var first = await SocketIoWire.OpenAsync(a);
        var reply = await first.JoinAsync();
        await first.CallAsync("""["join",["x"]]""");
        (await a.FindAsync(first)).Items["nick"] = "A";

        await (drains ? Task.WhenAll(a.StopAsync(), first.ClosedAsync()) : Task.CompletedTask);
        await b.Io().To("x").EmitAsync("missed");
        var second = await SocketIoWire.ConnectAsync(b, auth: reply.Recovering());

        Assert.Equal(["missed"], await b.HeardByAsync(second));
        Assert.Equal((first.Id, "A"), (second.Id, (await b.FindAsync(second)).Items["nick"]));
        await second.LeaveAsync();
        await _journal.ExpectAsync("connect False []", "transport close [x]", "connect True [x]", "client namespace disconnect [x]");
    }

    [Fact]
    public async Task Clients_on_other_nodes_hear_the_goodbyes_of_one_that_stops()
    {
        var gate = new Gate();
        var (a, b) = await StartAsync(io => io.OnDisconnect(async (SocketIoClient client, string reason) =>
        {
            await gate.PassAsync();
            await client.Others.EmitAsync("left", reason);
        }));
        var (leaver, stayer) = (await a.InRoomsAsync("x"), await b.InRoomsAsync());

        var stopping = Task.WhenAll(a.StopAsync(), leaver.ClosedAsync());
        await a.StoppingAsync();
        gate.Open();
        await stopping;

        Assert.Equal("""42["left","server shutting down"]""", await stayer.NextTextAsync());
    }

    private protected override Task<(TestHost, TestHost)> StartAsync(
        Action<SocketIoBuilder> handlers, Action<BelfryOptions>? options = null, Action<BelfryBuilder>? belfry = null)
    {
        (_nodes.App, _nodes.Options, _nodes.Belfry) = (Apps.With(handlers), options, belfry);
        return _nodes.PairAsync();
    }

    private static async Task<SocketIoWire> PollingInRoomAsync(TestHost host)
    {
        var wire = await SocketIoWire.ConnectAsync(host, SocketIoLink.Polling, auth: """{"n":1}""", query: "q=2");
        await wire.CallAsync("""["join",["x"]]""");
        return wire;
    }

    private sealed record Profile(string Name, int Age);
}
