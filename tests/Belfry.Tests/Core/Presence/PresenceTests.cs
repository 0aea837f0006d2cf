using System.Text.Json;
using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.Core.Presence;

public sealed class PresenceTests : IAsyncDisposable
{
    private const string Room = "/rooms/a";

    private static readonly TimeSpan s_withinGrace = TimeSpan.FromSeconds(4.9), s_pastGrace = TimeSpan.FromSeconds(5.1);

    private readonly FakeTimeProvider _time = new();
    private TestHost _host = null!;
    private IAsyncEnumerator<PresenceChange> _changes = null!;

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task Those_who_ask_get_the_members_and_then_each_change_with_its_info(Via via)
    {
        await StartAsync(via);
        var (first, plain) = (await _host.ArriveAsync(via, "u1", """{"n":1}"""), await EnterAsync("u0", via));

        var reply = await first.SubscribeWithAsync(Room, new { presence = true });
        var second = await _host.ArriveAsync(via, "u2", "\"two\"");
        await second.SubscribeAsync(Room);
        await second.UnsubscribeAsync(Room);

        reply.GetProperty("ext").AssertIs("""{"members":[{"user":"u0","info":null},{"user":"u1","info":{"n":1}}]}""");
        (await first.NextDeliveryAsync()).AssertIs("""{"channel":"/rooms/a","data":{"user":"u2","info":"two"},"ext":{"presence":"join"}}""");
        (await first.NextDeliveryAsync()).AssertIs("""{"channel":"/rooms/a","data":{"user":"u2","info":"two"},"ext":{"presence":"leave"}}""");
        await _host.Server.PublishAsync(Room, 1);
        Assert.Equal(["1"], await plain.NextDataAsync());
        Assert.Equal("""{"n":1}""", (await _host.Server.GetMembersAsync(Room))[1].Info.GetRawText());
    }

    [Fact]
    public async Task Several_tabs_are_one_member_and_each_anonymous_connection_is_its_own()
    {
        await StartAsync();
        BayeuxClient[] clients = [await EnterAsync("u1"), await EnterAsync("u1"), await EnterAsync(null), await EnterAsync(null)];

        var members = await _host.Server.GetMembersAsync("rooms/a");
        Assert.Equal([true, true, false], members.Select(member => member.IsAnonymous));
        Assert.DoesNotContain(members, member => clients.Any(client => member.User.Contains(client.Id, StringComparison.Ordinal)));
        await clients[0].UnsubscribeAsync(Room);
        await clients[2].DisconnectAsync();
        await clients[1].UnsubscribeAsync(Room);

        Assert.Equal(["+u1", "+anonymous", "+anonymous", "-anonymous", "-u1"], await ChangesAsync());
    }

    [Theory]
    [InlineData(Via.NativeSocket, "u1")]
    [InlineData(Via.PortableSocket, "u1")]
    [InlineData(Via.NativeSocket, null)]
    public async Task A_member_leaves_when_the_grace_after_its_socket_has_run_out(Via via, string? user)
    {
        await StartAsync(via);
        await CutAsync(await EnterAsync(user, via));

        await AdvanceAsync(s_withinGrace);
        Assert.Equal([$"+{user ?? "anonymous"}"], await ChangesAsync());
        await AdvanceAsync(s_pastGrace - s_withinGrace);
        Assert.Equal([$"-{user ?? "anonymous"}"], await ChangesAsync());
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_reconnect_within_the_grace_causes_no_leave_and_no_join(bool sameSession)
    {
        await StartAsync();
        var old = await EnterAsync("u1");
        await CutAsync(old);
        await AdvanceAsync(s_withinGrace);

        await (sameSession ? ReconnectAsync(old) : EnterAsync("u1"));
        await AdvanceAsync(TimeSpan.FromSeconds(87));

        Assert.Equal(["+u1"], await ChangesAsync());
    }

    [Fact]
    public async Task A_session_that_is_back_after_the_grace_joins_again_and_never_hears_that_it_left()
    {
        await StartAsync();
        var old = await _host.ArriveAsync(Via.NativeSocket, "u1");
        await old.SubscribeWithAsync(Room, new { presence = true });
        await CutAsync(old);
        await AdvanceAsync(s_pastGrace);

        var back = await ReconnectAsync(old);

        Assert.Equal(["+u1", "-u1", "+u1"], await ChangesAsync());
        Assert.Equal("marker", (await back.NextDeliveryAsync()).GetProperty("data").Text("user"));
    }

    [Fact]
    public async Task The_pauses_between_polls_are_no_leave_but_the_last_one_is()
    {
        await StartAsync();
        var client = (BayeuxHttpClient)await EnterAsync("u1", Via.LongPolling);
        for (var poll = 0; poll < 3; poll++)
        {
            await AdvanceAsync(s_withinGrace);
            var answer = await client.HoldAsync();
            await AdvanceAsync(TimeSpan.FromSeconds(30));
            await _host.Server.PublishAsync(Room, poll);
            await answer.InTime();
        }

        Assert.Equal(["+u1"], await ChangesAsync());
        await AdvanceAsync(s_pastGrace);
        Assert.Equal(["-u1"], await ChangesAsync());
    }

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task An_unsubscribe_leaves_at_once_unless_another_tab_is_between_connections(Via via)
    {
        await StartAsync(via);
        var client = await EnterAsync("u1", via);
        await client.ConnectAsync();
        await client.UnsubscribeAsync(Room);
        Assert.Equal(["+u1", "-u1"], await ChangesAsync());

        await EnterAsync("u1", Via.LongPolling);
        await client.SubscribeAsync(Room);
        await client.UnsubscribeAsync(Room);
        Assert.Equal(["+u1"], await ChangesAsync());
    }

    [Fact]
    public async Task A_user_who_disconnects_has_the_grace_to_load_the_next_page()
    {
        await StartAsync();
        await (await EnterAsync("u1")).DisconnectAsync();
        Assert.Equal(["+u1"], await ChangesAsync());

        await AdvanceAsync(s_pastGrace);
        Assert.Equal(["-u1"], await ChangesAsync());
    }

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task The_members_and_the_changes_after_them_add_up_while_others_come_and_go(Via via)
    {
        await StartAsync(via);
        var churn = Task.WhenAll(Enumerable.Range(0, 4).Select(ChurnAsync));
        List<(BayeuxClient Client, HashSet<string> Members)> watchers = [];
        while (watchers.Count < 10)
        {
            var client = await _host.ArriveAsync(via, "watcher");
            var members = (await client.SubscribeWithAsync(Room, new { presence = true })).GetProperty("ext").GetProperty("members");
            watchers.Add((client, [.. members.EnumerateArray().Select(member => member.Text("user")!)]));
        }

        await churn;
        await _host.Server.GetMembersAsync(Room);
        await _host.Server.PublishAsync(Room, "end");
        foreach (var (client, members) in watchers)
        {
            for (JsonElement next; (next = await client.NextDeliveryAsync()).Ext("presence") is { } change;)
            {
                var user = next.GetProperty("data").Text("user")!;
                _ = change == "join" ? members.Add(user) : members.Remove(user);
            }

            Assert.Equal(["u0", "u2", "watcher"], members.Order());
        }

        async Task ChurnAsync(int user)
        {
            var client = await _host.ArriveAsync(via, $"u{user}");
            for (var turn = 0; turn < 41 + user; turn++)
            {
                await (turn % 2 == 0 ? client.SubscribeAsync(Room) : client.UnsubscribeAsync(Room));
            }
        }
    }

    [Fact]
    public async Task Wildcards_and_in_process_subscribers_are_no_members_and_presence_needs_its_rule()
    {
        await StartAsync();
        var client = await _host.ArriveAsync(Via.NativeSocket, "u1");
        await client.SubscribeAsync("/rooms/*");
        await using var inProcess = await _host.Server.SubscribeAsync<int>(Room);

        Assert.Empty(await _host.Server.GetMembersAsync(Room));
        Assert.Contains("Presence needs one channel", (await client.SubscribeWithAsync("/rooms/*", new { presence = true })).Text("error"));
        await Assert.ThrowsAsync<BelfryException>(() => _host.Server.WatchPresenceAsync("/plain").AsTask());
        await client.SubscribeAsync(Room);
        Assert.Equal("u1", Assert.Single((await _host.Server.WatchPresenceAsync(Room)).Members).User);
    }

    public ValueTask DisposeAsync() => _host.DisposeAsync();

    private async Task StartAsync(Via via = Via.NativeSocket)
    {
        _host = await TestHost.StartAsync(via.Carrier(), _time, options =>
        {
            options.Tokens.Secret = TestTokens.Secret;
            options.Channels =
            [
                new() { Match = "/rooms/*", Subscribe = AllowedTo.Anyone, Presence = true },
                new() { Match = "/service/*", Publish = AllowedTo.Anyone },
            ];
        });
        _changes = (await _host.Server.WatchPresenceAsync(Room)).GetAsyncEnumerator();
    }

    private async Task<BayeuxClient> EnterAsync(string? user, Via via = Via.NativeSocket)
    {
        var client = await _host.ArriveAsync(via, user);
        (await client.SubscribeAsync(Room)).AssertSuccess();
        return client;
    }

    private async Task<BayeuxClient> ReconnectAsync(BayeuxClient old)
    {
        var client = await _host.SocketAsync();
        client.Id = old.Id;
        (await client.ConnectAsync()).AssertSuccess();
        return client;
    }

    private Task CutAsync(BayeuxClient only)
    {
        ((IDisposable)only).Dispose();
        return Deadline.UntilAsync(() => _host.OpenSockets == 0);
    }

    // Asking for the members waits for the changes under way, and so for their alarms to be set.
    private async Task AdvanceAsync(TimeSpan by)
    {
        await _host.Server.GetMembersAsync(Room).InTime();
        _time.Advance(by);
    }

    /// <summary>All the changes so far. A member that comes and goes marks their end.</summary>
    private async Task<List<string>> ChangesAsync()
    {
        await (await EnterAsync("marker", Via.LongPolling)).UnsubscribeAsync(Room);
        List<string> changes = [];
        while (await _changes.NextAsync() is var change && change is not { Member.User: "marker", Joined: false })
        {
            changes.Add((change.Joined ? "+" : "-") + change.Member.User.Split(':')[0]);
        }

        return changes[..^1];
    }
}
