using Belfry.Accounts;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Core.Access;
using Belfry.Tests.Support;

namespace Belfry.Tests.Redis;

public sealed class SharedCountTests(RedisServer redis) : IClassFixture<RedisServer>
{
    private const string Full = "429::There would be more connections than limits.maxConnectionsPerUser (2)";

    private static readonly string s_al = TestTokens.For("al");

    [Fact]
    public async Task A_users_cap_holds_over_all_nodes_in_a_rush_and_a_session_that_ends_or_moves_keeps_the_count_right()
    {
        await using var nodes = Capped(new Nodes(redis.Address));
        var (a, b) = await nodes.PairAsync();
        BayeuxHttpClient[] clients = [.. Enumerable.Range(0, 10).Select(number => (number % 2 == 0 ? a : b).Poller())];

        var errors = await Task.WhenAll(clients.Select(async client => (await client.GreetAsync(new { token = s_al })).Text("error")));

        Assert.Equal((2, 8), (errors.Count(error => error is null), errors.Count(error => error == Full)));
        Assert.Null(await b.ErrorOfAsync(TestTokens.For("bo")));
        var (moving, leaving) = (Array.IndexOf(errors, null), Array.LastIndexOf(errors, null));
        (await (await (moving % 2 == 0 ? b : a).SocketAsync()).Continuing(clients[moving]).SubscribeAsync("/x")).AssertSuccess();
        Assert.Equal((Full, Full), (await a.ErrorOfAsync(s_al), await b.ErrorOfAsync(s_al)));
        await clients[leaving].CallAsync($$"""{"channel":"/meta/disconnect","clientId":"{{clients[leaving].Id}}"}""");
        await Nodes.EventuallyAsync(async () => await a.ErrorOfAsync(s_al) is null);
        Assert.Equal(Full, await b.ErrorOfAsync(s_al));
    }

    [Fact]
    public async Task A_node_that_is_gone_stops_counting_and_one_that_is_back_with_an_empty_Redis_counts_again()
    {
        await using var own = await RedisServer.RunAsync();
        using var relay = new Relay(own);
        await using var nodes = Capped(Nodes.Hasty(own.Address));
        var (cut, other) = (await nodes.AddAsync(relay.Address), await nodes.AddAsync());
        var (_, second) = (await cut.JoinAsAsync("al"), await cut.JoinAsAsync("al"));
        Assert.Equal(Full, await other.ErrorOfAsync(s_al));

        relay.Cut();
        await second.CallAsync($$"""{"channel":"/meta/disconnect","clientId":"{{second.Id}}"}""");
        await Nodes.EventuallyAsync(async () => await other.ErrorOfAsync(s_al) is null);
        await own.KillAsync();
        await own.StartAsync();
        relay.Mend();

        foreach (var node in new[] { cut, other })
        {
            await own.UntilAsync($"ZCARD {nodes.Prefix}:v1:sessions:{{{nodes.Prefix}:v1:nodes}}:{node.Cluster().Self}", "1");
        }

        Assert.Equal((Full, Full), (await cut.ErrorOfAsync(s_al), await other.ErrorOfAsync(s_al)));
    }

    [Fact]
    public async Task Nothing_is_counted_without_a_cap()
    {
        await using var nodes = new Nodes(redis.Address);

        await (await nodes.AddAsync()).JoinAsAsync("al");

        Assert.Equal("", await redis.CallAsync($"KEYS {nodes.Prefix}:v1:sessions:*"));
    }

    [Fact]
    public async Task Logins_are_counted_over_all_nodes_and_by_each_node_while_Redis_is_full()
    {
        await using var own = await RedisServer.RunAsync();
        await using var nodes = new Nodes(own.Address) { Options = options => options.Accounts.Enabled = true };
        var (a, b) = await nodes.PairAsync();

        var byName = await AttemptAsync(LoginThrottle.PerName + 1, """{"username":"al","password":"wrong"}""", a, b);
        var byAddress = await AttemptAsync(LoginThrottle.PerAddress + 20, "{}", a, b);
        await own.CallAsync("CONFIG SET maxmemory 1");
        await own.CallAsync($"DEL {nodes.Prefix}:v1:passing:login/address/127.0.0.1");
        var whileFull = await AttemptAsync(2 * LoginThrottle.PerAddress, "{}", a);

        Assert.Equal([401, 401, 401, 401, 401, 429], byName);
        Assert.Equal([400, 429], byAddress.Distinct());
        Assert.Equal([400, 429], whileFull.Distinct());
    }

    private static Nodes Capped(Nodes nodes)
    {
        nodes.Options += options => options.Limits.MaxConnectionsPerUser = 2;
        return nodes;
    }

    // All at once, since an allowance grows back as time passes.
    private static async Task<int[]> AttemptAsync(int times, string json, params TestHost[] hosts) =>
        [.. (await Task.WhenAll(Enumerable.Range(0, times).Select(turn => hosts[turn % hosts.Length].CallAsync("POST /auth/login", json)))).Select(reply => reply.Status).Order()];
}
