using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using System.Text.Json;
using Belfry.Engines;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Diagnostics.HealthChecks;

namespace Belfry.Tests.Redis;

/// <summary>
/// The nodes of one cluster, under a prefix of their own. Anyone may do anything; <c>/kept/**</c> has history,
/// <c>/few/*</c> keeps two messages, and <c>/seen/*</c> has presence.
/// </summary>
internal sealed class Nodes(string address) : IAsyncDisposable
{
    private readonly ConcurrentQueue<TestHost> _hosts = new();

    public string Prefix { get; init; } = Guid.NewGuid().ToString("N");

    /// <summary>By default so long that a busy machine cannot make a node seem dead.</summary>
    public TimeSpan Lease { get; set; } = TimeSpan.FromMinutes(1);

    public TimeSpan Timeout { get; set; } = Deadline.Limit;

    public Action<BelfryOptions>? Options { get; set; }

    public Action<BelfryBuilder>? Belfry { get; set; }

    public Action<WebApplication>? App { get; set; }

    /// <summary>For tests in which Redis or a node goes away. A stop cannot then wait for either.</summary>
    public static Nodes Hasty(string address) => new(address)
    {
        Lease = TimeSpan.FromSeconds(2),
        Timeout = TimeSpan.FromSeconds(5),
        Options = options => options.ShutdownTimeout = TimeSpan.FromSeconds(1),
    };

    public static async Task EventuallyAsync(Func<Task<bool>> condition, [CallerArgumentExpression(nameof(condition))] string what = "")
    {
        for (var giveUp = Environment.TickCount64 + Deadline.Limit.TotalMilliseconds; !await condition(); await Task.Delay(20))
        {
            Assert.True(Environment.TickCount64 < giveUp, $"Timed out waiting for {what}");
        }
    }

    /// <param name="through">Another way to the same Redis.</param>
    /// <param name="redis">Runs after the cluster's own settings.</param>
    public async Task<TestHost> AddAsync(string? through = null, Action<RedisOptions>? redis = null)
    {
        var host = await ApiCalls.StartAsync(app: App, options: Configure, belfry: belfry =>
        {
            belfry.UseRedis(through ?? address, options =>
            {
                (options.Prefix, options.Lease, options.Timeout) = (Prefix, Lease, Timeout);
                redis?.Invoke(options);
            });
            Belfry?.Invoke(belfry);
        });
        host.Logs.ExpectError("Health check belfry with status Unhealthy");
        _hosts.Enqueue(host);
        return host;
    }

    public async Task<(TestHost, TestHost)> PairAsync() => (await AddAsync(), await AddAsync());

    public async ValueTask DisposeAsync()
    {
        // Sessions that are left would be handed from node to node.
        foreach (var session in _hosts.SelectMany(host => host.OpenSessions()))
        {
            session.Close(SessionEnd.Left);
        }

        await Task.WhenAll(_hosts.Select(host => host.DisposeAsync().AsTask()));
    }

    private static ChannelRule Rule(string match, int? kept = null, bool presence = false) => new()
    {
        Match = match,
        Subscribe = AllowedTo.Anyone,
        Publish = AllowedTo.Anyone,
        History = kept is null ? null : new() { Count = kept },
        Presence = presence,
    };

    private void Configure(BelfryOptions options)
    {
        options.EventLoops = 2;
        options.Channels = [Rule("/kept/**", kept: 100_000), Rule("/few/*", kept: 2), Rule("/seen/*", presence: true), Rule("/**")];
        Options?.Invoke(options);
    }
}

internal static class NodeExtensions
{
    public static ICluster Cluster(this TestHost host) => host.Services.GetRequiredService<ICluster>();

    public static async Task<bool> IsReadyAsync(this TestHost host) =>
        (await host.Services.GetRequiredService<HealthCheckService>().CheckHealthAsync()).Status == HealthStatus.Healthy;

    public static async Task PublishRangeAsync(this TestHost host, string channel, int first, int last)
    {
        for (var number = first; number <= last; number++)
        {
            await host.Server.PublishAsync(channel, number).InTime();
        }
    }

    /// <summary>Repeats a publish under one key until it is taken, as a backend would.</summary>
    public static Task InsistAsync(this TestHost host, string channel, int number) => Nodes.EventuallyAsync(async () =>
        (await host.Poller().PublishWithAsync(channel, number, new { key = $"{number}" })).Succeeded());

    /// <summary>What the control API has after a position, led by "gap" if it tells of one.</summary>
    public static async Task<string> HistoryAsync(this TestHost host, string channel, string since)
    {
        ApiReply? reply = null;
        var request = $"GET /control/history?channel={channel}&since={since}&limit=1000";
        await Nodes.EventuallyAsync(async () => (reply = await host.CallAsync(request)).Status != 503);
        var page = reply!.AssertOk().Json;
        var words = page.GetProperty("messages").EnumerateArray().Select(message => message.Raw("data"));
        return string.Join(' ', page.GetProperty("gap").GetBoolean() ? words.Prepend("gap") : words);
    }

    public static async Task<string> MembersAsync(this TestHost host, string channel) =>
        string.Join(' ', (await host.Server.GetMembersAsync(channel).InTime()).Select(member => member.User));

    /// <summary>The same session, from another connection.</summary>
    public static T Continuing<T>(this T client, BayeuxClient earlier)
        where T : BayeuxClient
    {
        client.Id = earlier.Id;
        return client;
    }

    public static async Task<List<JsonElement>> NextDeliveriesAsync(this BayeuxClient client, int count)
    {
        List<JsonElement> deliveries = [];
        while (deliveries.Count < count)
        {
            deliveries.Add(await client.NextDeliveryAsync());
        }

        return deliveries;
    }

    /// <summary>The next delivery that is not a gap notice for one of these subscriptions.</summary>
    public static async Task<JsonElement> NextBesideAsync(this BayeuxClient client, params string[] subscriptions)
    {
        var next = await client.NextDeliveryAsync();
        return next.NoticeType() == "gap" && subscriptions.Contains(next.GetProperty("data").Text("subscription"))
            ? await client.NextBesideAsync(subscriptions)
            : next;
    }

    /// <summary>The next deliveries, with a notice as its type.</summary>
    public static Task<string> NextWordsAsync(this BayeuxClient client, int count) => client.NextWordsBesideAsync(count);

    /// <summary>The same without the gap notices of these subscriptions, of which a break may bring several.</summary>
    public static async Task<string> NextWordsBesideAsync(this BayeuxClient client, int count, params string[] subscriptions)
    {
        List<string> words = [];
        while (words.Count < count)
        {
            var next = await client.NextBesideAsync(subscriptions);
            words.Add(next.NoticeType() ?? next.Raw("data"));
        }

        return string.Join(' ', words);
    }
}
