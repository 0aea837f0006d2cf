using System.Text;
using Belfry.Engines;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Server;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.Redis;

/// <summary>Names outside Faye's grammar, and the spellings of an id, between nodes and in storage.</summary>
public sealed class NameTests(RedisServer redis) : IClassFixture<RedisServer>, IAsyncLifetime
{
    private readonly Nodes _nodes = new(redis.Address) { Options = AddRules };

    public ValueTask InitializeAsync() => default;

    public ValueTask DisposeAsync() => _nodes.DisposeAsync();

    [Fact]
    public async Task A_session_hears_every_name_before_and_after_it_moves()
    {
        var (a, b) = await _nodes.PairAsync();
        string[] names = [.. AwkwardNames.Under("/kept/"), .. AwkwardNames.Under("/"), "/users/a.b", "/a.b/inbox"];
        var poller = await a.ArriveAsync(Via.LongPolling, "a.b");
        (await poller.SubscribeAsync(names)).AssertSuccess();
        await PublishToAllAsync(b);

        var socket = (await b.SocketAsync()).Continuing(poller);
        (await socket.ConnectAsync()).AssertSuccess();
        await PublishToAllAsync(a);

        List<string?> heard = [];
        while (heard.Count < 2 * names.Length)
        {
            heard.Add((await socket.NextDeliveryAsync()).Text("channel"));
        }

        Assert.Equal(names.Concat(names).Order(StringComparer.Ordinal), heard.Order(StringComparer.Ordinal));

        Task PublishToAllAsync(TestHost host) => Task.WhenAll(names.Select(name => host.Server.PublishAsync(name, 1).AsTask()));
    }

    [Theory]
    [InlineData("memory")]
    [InlineData("sqlite")]
    [InlineData("redis")]
    public async Task What_the_first_release_publishes_and_stores_under_either_spelling_is_one_channel(string engine)
    {
        using var folder = new TemporaryFolder();
        await using var alone = await ApiCalls.StartAsync(options: AddRules, belfry: belfry => _ = engine == "sqlite" ? belfry.UseSqlite(folder.Root) : belfry);
        var host = engine == "redis" ? await _nodes.AddAsync() : alone;
        var live = await host.ArriveAsync(Via.NativeSocket, "a.b");
        var start = (await live.SubscribeAsync("/users/a~2Eb")).Ext("position");

        // That release hands the engine each name as it was published.
        foreach (var number in Enumerable.Range(1, 7))
        {
            var name = number is 1 or 2 or 5 or 7 ? "/users/a.b" : "/users/a~2Eb";
            var message = new Message(name, Encoding.UTF8.GetBytes($"{number}")) { Rule = host.Services.GetRequiredService<RuleSet>().For(name) };
            await host.Services.GetRequiredService<IEngine>().PublishAsync(message);
        }

        string[] all = ["1", "2", "3", "4", "5", "6", "7"];
        Assert.Equal(all, await live.NextDataAsync(7));
        foreach (var name in new[] { "/users/a.b", "/users/a~2Eb" })
        {
            foreach (var (ext, expected) in new (object, string[])[] { (new { since = start }, all), (new { last = 3 }, all[4..]), (new { last = 9 }, all) })
            {
                var late = await host.ArriveAsync(Via.NativeSocket, "a.b");
                await late.SubscribeWithAsync(name, ext);
                Assert.Equal(expected.Select(data => (name, data)), (await late.UntilLiveAsync()).Select(one => (one.Text("channel")!, one.Raw("data"))));
            }

            List<string> paged = [];
            for (var (position, more) = (start, true); more;)
            {
                var page = (await host.CallAsync($"GET /control/history?channel={name}&limit=2&since={position}")).AssertOk().Json;
                Assert.InRange(page.GetProperty("messages").GetArrayLength(), 1, 2);
                paged.AddRange(page.GetProperty("messages").EnumerateArray().Data());
                (position, more) = (page.Text("position"), page.GetProperty("more").GetBoolean());
            }

            Assert.Equal(all, paged);
        }
    }

    private static void AddRules(BelfryOptions options) => options.Channels =
    [
        new() { Match = "/users/{user}", Subscribe = AllowedTo.Users, History = new() { Count = 100 } },
        new() { Match = "/{user}/inbox", Subscribe = AllowedTo.Users, History = new() { Count = 100 } },
        .. options.Channels,
    ];
}
