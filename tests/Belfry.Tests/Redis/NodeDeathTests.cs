using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Core.Webhooks;
using Belfry.Tests.Support;

namespace Belfry.Tests.Redis;

/// <summary>To the others, a node that has lost Redis is dead.</summary>
public sealed class NodeDeathTests(RedisServer redis) : IClassFixture<RedisServer>
{
    [Fact]
    public async Task One_survivor_sends_the_unsent_webhooks_and_the_leaves_of_those_who_have_not_come_back()
    {
        await using var backend = new WebhookBackend { Always = 204 };
        await using var deaf = new WebhookBackend();
        await Task.WhenAll(backend.StartAsync(), deaf.StartAsync());
        using var relay = new Relay(redis);
        await using var nodes = Nodes.Hasty(redis.Address);
        var url = deaf.Url;
        nodes.Options += options => (options.Webhooks.Url, options.Webhooks.Secret, options.Webhooks.LeaveGrace, options.Webhooks.Events) =
            (url, "plain text", TimeSpan.FromSeconds(1), [BelfryEventType.Join, BelfryEventType.Leave]);
        var doomed = await nodes.AddAsync(relay.Address);
        (url, nodes.Lease) = (backend.Url, TimeSpan.FromSeconds(3));
        var (a, b) = await nodes.PairAsync();
        var poller = await doomed.Poller().JoinAsync();
        await doomed.JoinAsAsync("ann", "/seen/a");
        await doomed.JoinAsAsync("bob", "/seen/a");
        await Nodes.EventuallyAsync(async () => (await OutboxAsync()).Contains("bob", StringComparison.Ordinal));

        relay.Cut();
        await b.JoinAsAsync("ann", "/seen/a");

        Assert.Equal("handshake", (await a.Poller().Continuing(poller).ConnectAsync()).GetProperty("advice").Text("reconnect"));
        await Nodes.EventuallyAsync(async () => await redis.CallAsync($"HEXISTS {nodes.Prefix}:v1:nodes {doomed.Cluster().Self}") == "0");
        Assert.Equal("ann", await a.MembersAsync("/seen/a"));
        Assert.Equal("", await OutboxAsync());
        await a.JoinAsAsync("end-a", "/seen/a");
        await b.JoinAsAsync("end-b", "/seen/a");
        List<string> told = [];
        while (told.Count(line => line.Contains("end-", StringComparison.Ordinal)) < 2)
        {
            told.AddRange((await backend.NextAsync()).Events.Select(one => $"{one.Text("type")} {one.Text("user")}"));
        }

        Assert.Equal(["join ann", "join bob", "leave bob"], told.Where(line => !line.Contains("end-", StringComparison.Ordinal)));

        async Task<string> OutboxAsync() => await redis.CallAsync($"KEYS {nodes.Prefix}:v1:records:*{doomed.Cluster().Self}*") is { Length: > 0 } key
            ? await redis.CallAsync($"HVALS {key}")
            : "";
    }

    [Fact]
    public async Task A_node_that_was_taken_for_dead_brings_its_members_back_and_applies_what_it_missed()
    {
        const string Room = """{"data":{"type":"room","id":1}}""";
        using var relay = new Relay(redis);
        await using var nodes = Nodes.Hasty(redis.Address);
        nodes.Options += options => options.Webhooks.LeaveGrace = TimeSpan.Zero;
        var (cut, other) = (await nodes.AddAsync(relay.Address), await nodes.AddAsync());
        (await other.CallAsync("POST /control/subscription/subscribe?method=users:ann", Room)).AssertOk();
        var (ann, bob) = (await cut.ArriveAsync(Via.NativeSocket, "ann"), await cut.JoinAsAsync("bob"));
        await ann.SubscribeAsync("/seen/a");
        Assert.Equal("ann", await cut.MembersAsync("/seen/a"));

        relay.Cut();
        await Nodes.EventuallyAsync(async () => await other.MembersAsync("/seen/a") == "");
        (await other.CallAsync("POST /control/subscription/unsubscribe?method=users:ann", Room)).AssertOk();
        (await other.CallAsync("POST /control/revoke?userId=bob")).AssertOk();
        relay.Mend();

        List<string> notices = [];
        while (notices.Count < 2 && await ann.NextWordsAsync(1) is var word)
        {
            notices.AddRange(word == "gap" ? [] : [word]);
        }

        Assert.Equal(["subscribed", "unsubscribed"], notices);
        Assert.Equal(1008, (await bob.ClosedAsync()).Code);
        await Nodes.EventuallyAsync(async () => await other.MembersAsync("/seen/a") == "ann");
    }
}
