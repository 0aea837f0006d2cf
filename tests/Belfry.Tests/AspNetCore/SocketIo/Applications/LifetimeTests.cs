using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.SocketIo.Applications;

/// <summary>OnConnect and OnDisconnect, and what ends a client's stay.</summary>
public sealed class LifetimeTests
{
    private readonly Journal _journal = new();

    [Fact]
    public async Task OnConnect_knows_the_client_and_its_emits_follow_the_connect_reply()
    {
        await using var host = await Apps.StartAsync(io => io.OnConnect((SocketIoClient client, Login login) => client.EmitAsync(
            "hello", client.Id, client.User, login.Nick, client.Auth.GetProperty("nick"), client.Query["room"].ToString(), client.Items["none"], client.Recovered)));

        var client = await SocketIoWire.ConnectAsync(host, SocketIoLink.Upgraded, auth: $$"""{"token":"{{TestTokens.For("ann")}}","nick":"A"}""", query: "room=a%20b");

        Assert.Equal($"""42["hello","{client.Id}","ann","A","A","a b",null,false]""", await client.NextTextAsync());
    }

    [Fact]
    public async Task An_RpcException_in_OnConnect_is_the_connect_error_and_nothing_else_runs_or_arrives()
    {
        var gate = new Gate();
        await using var host = await Apps.StartAsync(io => _journal.Follow(io.OnConnect(async (SocketIoClient client, Login login) =>
        {
            await client.EmitAsync("early");
            await gate.PassAsync();
            throw login.Nick is null ? new RpcException("Who are you?", 503) : new RpcException("Taken", 409, new { login.Nick });
        })));
        var client = await SocketIoWire.OpenAsync(host);
        var listener = await host.SocketAsync().JoinAsync("/news");

        await client.Engine.SendAsync("""40{"nick":"A"}""", """421["note","slipped through"]""", """42["/news",1]""");
        await gate.ReachedAsync();
        await host.Io().All.EmitAsync("secret");
        gate.Open();

        Assert.Equal("""44{"message":"Taken","data":{"nick":"A"}}""", await client.NextTextAsync());
        Assert.Equal("""44{"message":"Who are you?","data":{"code":503}}""", (await client.TryJoinAsync()).Text);
        await client.JoinAsync("/admin");
        await client.AssertNothingAsync("/admin");
        Assert.Empty(await host.HeardAsync(listener, "/news"));
        client.Engine.Dispose();
        listener.Dispose();
        Assert.Empty(await _journal.RestAfterAsync(host));
    }

    [Fact]
    public async Task Any_other_exception_in_OnConnect_closes_the_transport_so_that_the_client_tries_again()
    {
        await using var host = await Apps.StartAsync(io => _journal.Follow(io.OnConnect(void () => throw new InvalidOperationException("a secret"))));
        host.Logs.ExpectError("handler for \"connect\" failed");
        var client = await SocketIoWire.OpenAsync(host);

        await client.Engine.SendAsync("40");

        Assert.Empty(await client.ClosedAsync());
        Assert.Empty(await _journal.RestAfterAsync(host));
    }

    [Fact]
    public async Task A_client_that_OnConnect_is_still_judging_is_listed_only_there_and_no_other_code_lets_it_in()
    {
        var (gate, held) = (new Gate(), new TaskCompletionSource<SocketIoClient>());
        await using var host = await Apps.StartAsync(io => io.OnConnect(async (SocketIoClient client, SocketIoServer server) =>
        {
            held.SetResult(Assert.Single(await server.GetClientsAsync()));
            await gate.PassAsync();
            throw new RpcException("No", 403);
        }));
        var wire = await SocketIoWire.OpenAsync(host);
        await wire.Engine.SendAsync("40");
        await gate.ReachedAsync();

        var listed = await host.Io().GetClientsAsync();
        var asking = (await held.Task).EmitWithAckAsync<int>("secret");
        await (await held.Task).EmitAsync("secret");
        gate.Open();

        Assert.Equal("""44{"message":"No","data":{"code":403}}""", await wire.NextTextAsync());
        Assert.Empty(listed);
        await Assert.ThrowsAsync<BelfryException>(() => asking.InTime());
    }

    [Theory]
    [InlineData("41", "client namespace disconnect")]
    [InlineData("1", "transport close")]
    [InlineData("cut", "transport close")]
    [InlineData("42nonsense", "parse error")]
    [InlineData("""42["bye"]""", "server namespace disconnect")]
    [InlineData("revoke", "server namespace disconnect")]
    [InlineData("two polls", "transport error")]
    [InlineData("silence", "ping timeout")]
    [InlineData("expiry", "forced close")]
    [InlineData("stop", "server shutting down")]
    public async Task OnDisconnect_runs_once_with_the_reason_and_the_rooms(string cause, string reason)
    {
        var time = new FakeTimeProvider(DateTimeOffset.UtcNow);
        await using var host = await Apps.StartAsync(io => _journal.Follow(io).On("bye", (SocketIoClient client) => client.Disconnect()), time: time);
        var token = TestTokens.Sign(new { sub = "ann", exp = time.In(cause == "expiry" ? 60 : 9_000_000) });
        var client = await SocketIoWire.ConnectAsync(host, cause is "two polls" or "silence" ? SocketIoLink.Polling : SocketIoLink.Socket, auth: $$"""{"token":"{{token}}"}""");
        await client.CallAsync("""["join",["b","a c","b"]]""");

        await (cause switch
        {
            "cut" => Task.Run(client.Engine.Dispose),
            "revoke" => host.CallAsync("POST /control/disconnect?userId=ann"),
            "two polls" => Task.WhenAll(client.Engine.RequestAsync(HttpMethod.Get), client.Engine.RequestAsync(HttpMethod.Get)),
            "silence" or "expiry" => Deadline.UntilAsync(() =>
            {
                time.Advance(TimeSpan.FromHours(cause == "silence" ? 12 : 0.1));
                return host.OpenSessions() is [];
            }),
            "stop" => Task.WhenAll(host.StopAsync(), client.ClosedAsync()),
            _ => client.Engine.SendAsync(cause),
        });

        await _journal.ExpectAsync("connect False []", $"{reason} [b,a c]");
        Assert.Empty(await host.Io().GetClientsAsync());
        client.Engine.Dispose();
        Assert.Empty(await _journal.RestAfterAsync(host));
    }

    [Fact]
    public async Task What_a_client_sent_before_it_left_is_handled_and_then_it_can_say_goodbye_to_its_rooms()
    {
        var gate = new Gate();
        await using var host = await Apps.StartAsync(io => io
            .On("wait", gate.PassAsync)
            .On("say", (SocketIoClient client, string name) => client.Others.EmitAsync(name))
            .OnDisconnect((SocketIoClient client) => client.Others.To(client.Rooms).EmitAsync("left")));
        var (leaver, inRoom, outside) = (await host.InRoomsAsync(), await host.InRoomsAsync("a"), await host.InRoomsAsync());

        await leaver.Engine.SendAsync("""42["wait"]""", """42["join",["a"]]""", """42["say","last"]""", "41");
        await Deadline.UntilAsync(() => host.OpenSessions().Length == 2);
        gate.Open();

        Assert.Equal(["""42["last"]""", """42["left"]"""], await inRoom.NextTextsAsync(2));
        Assert.Equal(["last"], await host.HeardByAsync(outside));
    }

    [Fact]
    public async Task Disconnect_lets_the_handler_finish_and_drops_the_events_behind_it()
    {
        await using var host = await Apps.StartAsync(io => _journal.Follow(io).On("bye", (SocketIoClient client) =>
        {
            _ = client.EmitAsync("farewell");
            client.Disconnect();
            return "done";
        }));
        var client = await SocketIoWire.ConnectAsync(host, SocketIoLink.Polling);

        await client.Engine.SendAsync("""421["bye"]""", """422["note","slipped through"]""");

        Assert.Equal(["""42["farewell"]""", """431["done"]""", "41"], await client.NextTextsAsync(3));
        await _journal.ExpectAsync("connect False []", "server namespace disconnect []");
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_handlers_token_ends_when_its_client_leaves_or_is_sent_away(bool leaves)
    {
        await using var host = await Apps.StartAsync(io => _journal.Follow(io).On("watch", async (SocketIoClient client, CancellationToken gone) =>
        {
            await client.EmitAsync("watching");
            await Task.Delay(Timeout.Infinite, gone);
        }));
        var wire = await SocketIoWire.ConnectAsync(host);
        await wire.EmitAsync("""["watch"]""");
        await wire.NextAsync();
        var client = await host.FindAsync(wire);

        await (leaves ? wire.LeaveAsync() : Task.Run(client.Disconnect));

        await _journal.ExpectAsync("connect False []", $"{(leaves ? "client" : "server")} namespace disconnect []");
        await client.EmitAsync("nothing");
        await client.JoinAsync("nowhere");
        await Assert.ThrowsAsync<BelfryException>(() => client.EmitWithAckAsync<int>("anyone"));
    }

    [Fact]
    public async Task A_recovered_client_has_its_id_rooms_and_items_and_what_it_missed()
    {
        await using var host = await Apps.StartAsync(io => _journal.Follow(io), options => options.SocketIo.Recovery = TimeSpan.FromMinutes(1));
        var first = await SocketIoWire.OpenAsync(host);
        var reply = await first.JoinAsync();
        await first.CallAsync("""["join",["a"]]""");
        var client = await host.FindAsync(first);
        client.Items["nick"] = "A";

        first.Engine.Dispose();
        await _journal.ExpectAsync("connect False []", "transport close [a]");
        Assert.Empty(await host.Io().GetClientsAsync());
        await host.Io().To("a").EmitAsync("room");
        await client.EmitAsync("direct");
        var second = await SocketIoWire.ConnectAsync(host, auth: reply.Recovering());

        Assert.Equal(["room direct"], await host.HeardByAsync(second));
        Assert.Equal((first.Id, "A"), (second.Id, client.Items["nick"]));
        Assert.Same(client, await host.FindAsync(second));

        // The server has not noticed this break.
        var third = await SocketIoWire.ConnectAsync(host, auth: reply.Recovering());
        await third.LeaveAsync();
        await _journal.ExpectAsync("connect True [a]", "transport close [a]", "connect True [a]", "client namespace disconnect [a]");
    }

    [Fact]
    public async Task A_stop_lets_a_running_handler_emit_and_ack_and_waits_for_OnDisconnect()
    {
        var gate = new Gate();
        await using var host = await Apps.StartAsync(io => io
            .On("work", async (SocketIoServer server) =>
            {
                await gate.PassAsync();
                await server.All.EmitAsync("worked");
            })
            .OnDisconnect(async (SocketIoClient client) =>
            {
                await client.Others.EmitAsync("left");
                _journal.Add("cleaned up");
            }), time: new FakeTimeProvider());
        var client = await SocketIoWire.ConnectAsync(host);
        await client.AskAsync("""["work"]""");
        await gate.ReachedAsync();

        var stopping = host.StopAsync();
        await host.StoppingAsync();
        gate.Open();

        Assert.Equal(["""42["worked"]""", "431[]"], await client.ClosedAsync());
        await stopping;
        Assert.Equal(["cleaned up"], await _journal.RestAfterAsync());
        await Assert.ThrowsAsync<BelfryException>(() => host.Io().All.EmitAsync("too late"));
    }

    [Fact]
    public async Task Nothing_is_kept_of_clients_that_have_gone()
    {
        var kept = new ConcurrentQueue<WeakReference>();
        await using var host = await Apps.StartAsync(io => io
            .OnConnect(async (SocketIoClient client, Login login, CancellationToken gone) =>
            {
                kept.Enqueue(new WeakReference(client));
                await client.JoinAsync(login.Nick ?? throw new RpcException("No"));
            })
            .On("ask", (SocketIoClient client) => client.EmitWithAckAsync<int>("never answered")), time: new FakeTimeProvider());

        await VisitAsync(host);

        Assert.Equal(6, kept.Count);
        await Deadline.UntilAsync(() =>
        {
            GC.Collect();
            Thread.Sleep(50);
            return !kept.Any(client => client.IsAlive);
        });
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static async Task VisitAsync(TestHost host)
    {
        foreach (var link in Enum.GetValues<SocketIoLink>())
        {
            var client = await SocketIoWire.OpenAsync(host, link);
            Assert.Equal(4, (await client.TryJoinAsync()).Type);
            await client.JoinAsync("/", """{"nick":"a"}""");
            await client.EmitAsync("""["ask"]""");
            await client.NextAsync();
            await client.Engine.SendAsync("1");
            client.Engine.Dispose();
        }
    }

    private sealed record Login(string? Nick);
}
