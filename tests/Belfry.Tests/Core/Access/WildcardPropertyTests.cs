using System.Text.Json;
using Belfry.Tests.Support;
using static Belfry.Tests.Core.Access.Guarded;

namespace Belfry.Tests.Core.Access;

/// <summary>A wildcard never yields a message from a channel that the caller could not subscribe to by name.</summary>
public sealed class WildcardPropertyTests
{
    private const string Marker = "/marker";

    private static readonly string[] s_segments = ["a", "ann", "bob"];
    private static readonly string[] s_channels = [.. Enumerable.Range(1, 3).SelectMany(Names)];
    private static readonly string[] s_wildcards =
        [.. Enumerable.Range(0, 3).SelectMany(Names).SelectMany(stem => new[] { stem + "/*", stem + "/**" })];

    [Fact]
    public async Task Under_random_rules_a_wildcard_yields_exactly_what_its_names_would()
    {
        var (withheld, delivered) = (0, 0);
        for (var seed = 0; seed < 40; seed++)
        {
            var random = new Random(seed);
            ChannelRule[] rules = [Rule(Marker, AllowedTo.Anyone), .. Enumerable.Range(0, 5).Select(_ => RandomRule(random))];
            rules = [.. rules, Rule(random.Next(2) == 0 ? "/**" : "/a/**", (AllowedTo)random.Next(1, 4))];
            await using var host = await StartAsync(rules, Via.NativeSocket);
            foreach (var user in new[] { null, "ann" })
            {
                var claims = user is null ? [] : random.GetItems([.. s_wildcards, "/**", "/a/**", "/a/a"], 3);
                var client = await host.SignInAsync(user is null ? null : TestTokens.Sign(new { sub = user, subscribe = claims }), Via.NativeSocket);
                var allowed = s_channels.Where(channel => ModelAllows(rules, user, claims, channel)).ToList();
                var scene = $"Seed {seed}, user {user}, claims {string.Join(' ', claims)}, rules "
                    + string.Join(", ", rules.Select(rule => $"{rule.Match} {rule.Subscribe}"));

                Assert.True(allowed.SequenceEqual(await AcceptedAsync(client, s_channels)), scene);
                await client.SubscribeAsync(Marker);
                foreach (var wildcard in await AcceptedAsync(client, s_wildcards))
                {
                    await client.SubscribeAsync(wildcard);
                    await PublishEverywhereAsync(host);
                    var heard = await ChannelsUpToMarkerAsync(host, client);
                    await client.UnsubscribeAsync(wildcard);

                    Assert.True(heard.SequenceEqual(allowed.Where(channel => Fits(wildcard, channel))), $"{scene}: {wildcard}");
                    (withheld, delivered) = (withheld + s_channels.Count(channel => Fits(wildcard, channel)) - heard.Count, delivered + heard.Count);
                }
            }
        }

        Assert.True(withheld > 200 && delivered > 200, $"Too few cases mattered: {withheld} withheld, {delivered} delivered.");
    }

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task Nothing_slips_through_while_wildcards_come_and_go(Via via)
    {
        ChannelRule[] rules =
            [Rule(Marker, AllowedTo.Anyone), Rule("/a/{user}", AllowedTo.Users), Rule("/*/a/**"), Rule("/**", AllowedTo.Anyone)];
        await using var host = await StartAsync(rules, via);
        var random = new Random(1);

        // A new session each round, since one that has had a guarded wildcard stays on its guard.
        for (var round = 0; round < 15; round++)
        {
            var client = await host.SignInAsync(TestTokens.For("ann"), via);
            await client.SubscribeAsync(Marker);
            var patterns = random.GetItems([.. s_wildcards, "/a/ann", "/bob/bob/*"], 20);
            var churn = client.CallManyAsync(patterns.SelectMany(pattern => new[] { ("subscribe", pattern), ("unsubscribe", pattern) }), 4);
            for (var burst = 0; burst < 50 && !churn.IsCompleted; burst++)
            {
                await PublishEverywhereAsync(host);
                await Task.Yield();
            }

            await churn;
            Assert.All(await ChannelsUpToMarkerAsync(host, client), channel => Assert.True(ModelAllows(rules, "ann", [], channel), channel));
        }
    }

    private static IEnumerable<string> Names(int depth) =>
        depth == 0 ? [""] : Names(depth - 1).SelectMany(stem => s_segments.Select(segment => $"{stem}/{segment}"));

    private static ChannelRule RandomRule(Random random) => Rule(
        "/" + string.Join('/', random.GetItems([.. s_segments, "a", "*", "{user}"], random.Next(1, 4))) + (random.Next(3) == 0 ? "/**" : ""),
        (AllowedTo)random.Next(4));

    private static bool Fits(string pattern, string channel) => Fits(pattern.Split('/'), channel.Split('/'));

    private static bool Fits(string[] pattern, string[] channel) =>
        pattern is [] || channel is []
            ? pattern.Length == channel.Length
            : pattern[0] == "**" || ((pattern[0] == "*" || pattern[0] == channel[0]) && Fits(pattern[1..], channel[1..]));

    // The manual's words, for one channel at a time.
    private static bool ModelAllows(ChannelRule[] rules, string? user, string[] claims, string channel)
    {
        var matching = rules.Where(rule => Fits(rule.Match.Replace("{user}", "*"), channel)).ToList();
        if (matching is [var first, ..] && first.Match.Split("{user}") is [var place, _, ..])
        {
            matching.RemoveAll(rule => !rule.Match.StartsWith(place, StringComparison.Ordinal) || rule.Match is "/*" or "/**");
        }

        return matching.Find(rule => Fits(rule.Match.Replace("{user}", user ?? "nobody"), channel))?.Subscribe switch
        {
            AllowedTo.Anyone => true,
            AllowedTo.Users => user is not null,
            AllowedTo.Token => claims.Any(claim => Fits(claim, channel)),
            _ => false,
        };
    }

    private static async Task<List<string>> AcceptedAsync(BayeuxClient client, string[] patterns)
    {
        var replies = await client.CallManyAsync(patterns.Select(pattern => ("subscribe", pattern)), patterns.Length);
        await client.UnsubscribeAsync(patterns);
        return [.. replies.Where(BayeuxExt.Succeeded).Select(reply => reply.Text("subscription")!)];
    }

    private static async Task PublishEverywhereAsync(TestHost host)
    {
        foreach (var channel in s_channels)
        {
            await host.Server.PublishAsync(channel, 0);
        }
    }

    private static async Task<List<string>> ChannelsUpToMarkerAsync(TestHost host, BayeuxClient client)
    {
        await host.Server.PublishAsync(Marker, 0);
        List<string> heard = [];
        while ((await client.NextDeliveryAsync()).Text("channel") is { } channel and not Marker)
        {
            heard.Add(channel);
        }

        return heard;
    }
}

file static class Batches
{
    /// <summary>Sends changes of subscription, so many to a request, and gives all their replies.</summary>
    public static async Task<List<JsonElement>> CallManyAsync(
        this BayeuxClient client, IEnumerable<(string Verb, string Pattern)> changes, int batchSize)
    {
        List<JsonElement> replies = [];
        foreach (var batch in changes.Chunk(batchSize))
        {
            var json = JsonSerializer.Serialize(
                batch.Select(change => new { channel = $"/meta/{change.Verb}", clientId = client.Id, subscription = change.Pattern }));
            if (client is not BayeuxSocketClient socket)
            {
                replies.AddRange(await ((BayeuxHttpClient)client).ExchangeAsync(json));
                continue;
            }

            await socket.SendAsync(json);
            foreach (var _ in batch)
            {
                replies.Add(await socket.NextReplyAsync());
            }
        }

        return replies;
    }
}
