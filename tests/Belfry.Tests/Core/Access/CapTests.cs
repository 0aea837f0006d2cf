using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;
using static Belfry.Tests.Core.Access.Guarded;

namespace Belfry.Tests.Core.Access;

public sealed class CapTests
{
    private const string TooFast = "429::Publishing faster than limits.maxPublishRate (3 a second)";

    [Fact]
    public async Task Each_cap_names_itself_and_frees_a_place_when_a_session_ends()
    {
        await using var host = await StartAsync([], options: options =>
            (options.Limits.MaxConnections, options.Limits.MaxConnectionsPerUser, options.Limits.MaxConnectionsPerAddress) = (3, 1, 2));
        var first = await host.SignInAsync(TestTokens.For("ann"));

        Assert.Equal(Over("maxConnectionsPerUser (1)"), await host.ErrorOfAsync(TestTokens.For("ann")));
        Assert.Null(await host.ErrorOfAsync(TestTokens.For("bob")));
        Assert.Equal(Over("maxConnectionsPerAddress (2)"), await host.ErrorOfAsync(""));
        Assert.Null(await ErrorFromAsync(host, "203.0.113.1"));
        Assert.Equal(Over("maxConnections (3)"), await ErrorFromAsync(host, "203.0.113.2"));
        await using var inProcess = await host.Server.SubscribeAsync<int>("/a");

        await first.DisconnectAsync();
        Assert.Null(await host.ErrorOfAsync(TestTokens.For("ann")));
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task Sockets_without_sessions_are_capped_too(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier, options: options => options.Limits.MaxConnections = 1);
        await (await host.SocketAsync()).AssertNoReplyAsync();

        Assert.Equal((1013, Over("maxConnections (1)")["429::".Length..]), await (await host.SocketAsync()).ClosedAsync());
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task An_address_has_only_so_many_sockets_beyond_those_of_its_sessions(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier, options: options =>
            (options.TrustedProxies, options.Limits.MaxConnectionsPerAddress) = (["127.0.0.1"], 1));
        var full = (1013, Over("maxConnectionsPerAddress (1)")["429::".Length..]);
        var first = await host.SocketAsync();
        await first.AssertNoReplyAsync();

        Assert.Equal(full, await (await host.SocketAsync()).ClosedAsync());
        await (await host.SocketAsync(("X-Forwarded-For", "203.0.113.1"))).AssertNoReplyAsync();

        await first.JoinAsync();
        var spare = await host.SocketAsync();
        await spare.AssertNoReplyAsync();
        Assert.Equal(full, await (await host.SocketAsync()).ClosedAsync());

        await spare.CloseAsync();
        await (await host.SocketAsync()).AssertNoReplyAsync();
    }

    [Theory]
    [InlineData("maxConnections")]
    [InlineData("maxConnectionsPerUser")]
    [InlineData("maxConnectionsPerAddress")]
    public async Task A_socket_without_a_session_holds_a_place_against_every_door_until_it_leaves(string cap)
    {
        await using var host = await StartAsync([], options: options => SetToOne(options.Limits, cap));
        var ann = ("Authorization", $"Bearer {TestTokens.For("ann")}");
        var full = (1013, Over($"{cap} (1)")["429::".Length..]);
        var first = await host.SocketAsync(ann);
        await first.AssertNoReplyAsync();

        Assert.Equal(full, await (await host.SocketAsync(ann)).ClosedAsync());
        Assert.Equal(full, await (await RoomClient.OpenAsync(host, "/ws/a", ann)).ClosedAsync());
        Assert.Equal(429, (int)(await StreamClient.OpenAsync(host, "/sse/a", ann)).Response.StatusCode);

        await first.CloseAsync();
        var room = await RoomClient.OpenAsync(host, "/ws/a", ann);
        await room.SendAsync("in");
        Assert.Equal("in", await room.NextTextAsync());
        Assert.Equal(full, await (await host.SocketAsync(ann)).ClosedAsync());
    }

    [Theory]
    [InlineData("maxConnections", Via.NativeSocket)]
    [InlineData("maxConnections", Via.PortableSocket)]
    [InlineData("maxConnectionsPerUser", Via.NativeSocket)]
    [InlineData("maxConnectionsPerAddress", Via.NativeSocket)]
    public async Task At_a_full_cap_a_client_gets_back_to_its_session_past_its_own_dead_socket(string cap, Via via)
    {
        var time = new FakeTimeProvider();
        await using var host = await StartAsync([], via, time, options => SetToOne(options.Limits, cap));
        var ann = ("Authorization", $"Bearer {TestTokens.For("ann")}");
        var full = (1013, Over($"{cap} (1)")["429::".Length..]);
        var dead = await host.SocketAsync(ann).JoinAsync("/a");

        var publisher = await host.SocketAsync(ann);
        await publisher.SendAsync("""{"channel":"/a","data":0}""");
        Assert.Equal(full, await publisher.ClosedAsync());
        await Deadline.UntilAsync(() => host.OpenSockets == 1);
        var silent = await host.SocketAsync(ann);
        await Deadline.UntilAsync(() => host.OpenSockets == 2);
        time.Advance(TimeSpan.FromSeconds(3));
        Assert.Equal(full, await silent.ClosedAsync());
        await Deadline.UntilAsync(() => host.OpenSockets == 1);

        var again = await host.SocketAsync(ann);
        again.Id = dead.Id;
        (await again.ConnectAsync()).AssertSuccess();
        time.Advance(TimeSpan.FromSeconds(3));
        await host.Server.PublishAsync("/a", 1);
        Assert.Equal(["1"], await again.NextDataAsync());
    }

    [Theory]
    [InlineData("429::Busy", 1013, 429)]
    [InlineData("503::The database is away", 1011, 503)]
    [InlineData("403::No", 1008, 403)]
    [InlineData("5030 is not your room", 1008, 403)]
    public async Task A_hook_can_ask_a_client_at_any_door_to_try_again(string error, int closeCode, int status)
    {
        await using var host = await TestHost.StartAsync(belfry: belfry => belfry.OnIncoming(async context => context.Refuse(error)));

        var events = await StreamClient.OpenAsync(host, "/sse/a", ("Accept", "text/event-stream"));

        Assert.Equal(status == 403 ? 403 : 200, (int)events.Response.StatusCode);
        Assert.Equal((closeCode, error), await (await RoomClient.OpenAsync(host, "/ws/a")).ClosedAsync());
        Assert.Equal(status, (int)(await host.Http.GetAsync("/poll/a")).StatusCode);
    }

    [Theory]
    [InlineData("127.0.0.1", "203.0.113.1", "203.0.113.2", false)]
    [InlineData("127.0.0.1", "198.51.100.1, 203.0.113.1", "198.51.100.2, 203.0.113.1:4000", true)]
    [InlineData("127.0.0.1", "::ffff:203.0.113.1", "203.0.113.1", true)]
    [InlineData("127.0.0.1", "junk", "other junk", true)]
    [InlineData("127.0.0.1;10.0.0.0/8", "203.0.113.1, 10.0.0.1", "203.0.113.2, 10.0.0.1", false)]
    [InlineData("10.0.0.0/8", "203.0.113.1", "203.0.113.2", true)]
    public async Task An_address_is_believed_only_as_far_as_trusted_proxies_tell_it(string proxies, string one, string other, bool same)
    {
        await using var host = await TestHost.StartAsync(options: options =>
            (options.TrustedProxies, options.Limits.MaxConnectionsPerAddress) = (proxies.Split(';'), 1));

        Assert.Null(await ErrorFromAsync(host, one));
        Assert.Equal(same ? Over("maxConnectionsPerAddress (1)") : null, await ErrorFromAsync(host, other));
    }

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task The_publish_rate_is_per_user_or_session_or_address_and_spares_backends(Via via)
    {
        var time = new FakeTimeProvider();
        await using var host = await StartAsync([], via, time, options => options.Limits.MaxPublishRate = 3);
        var (ann, annAgain) = (await host.SignInAsync(TestTokens.For("ann"), via), await host.SignInAsync(TestTokens.For("ann"), via));

        Assert.Equal(3, await BurstAsync(ann));
        (await annAgain.PublishAsync("/a", "1")).AssertError(TooFast);
        Assert.Equal(3, await BurstAsync(await host.SignInAsync(null, via)));
        Assert.Equal((3, 0), (await BurstAsync(await host.ClientAsync(via)), await BurstAsync(await host.ClientAsync(via))));
        Assert.Equal(5, await BurstAsync(await host.ClientAsync(via, ("Authorization", $"Bearer {ApiKey}"))));

        time.Advance(TimeSpan.FromMilliseconds(334));
        Assert.Equal(1, await BurstAsync(ann));
        time.Advance(TimeSpan.FromSeconds(10));
        Assert.Equal(3, await BurstAsync(ann));
    }

    private static void SetToOne(LimitOptions limits, string cap) =>
        typeof(LimitOptions).GetProperty($"M{cap[1..]}")!.SetValue(limits, 1);

    private static string Over(string limit) => $"429::There would be more connections than limits.{limit}";

    private static async Task<string?> ErrorFromAsync(TestHost host, string forwardedFor) =>
        (await host.Poller(Via.LongPolling, ("X-Forwarded-For", forwardedFor)).GreetAsync()).Text("error");

    private static async Task<int> BurstAsync(BayeuxClient client)
    {
        var accepted = 0;
        for (var i = 0; i < 5; i++)
        {
            accepted += (await client.PublishAsync("/a", "1")).Succeeded() ? 1 : 0;
        }

        return accepted;
    }
}
