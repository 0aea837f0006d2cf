using Belfry.Contract;
using Belfry.Sessions;
using CsCheck;
using Microsoft.Extensions.DependencyInjection;
using static Belfry.Tests.Core.Access.Guarded;

namespace Belfry.Tests.Core.Access;

/// <summary>No id reaches another's channel, however the two are spelled.</summary>
public sealed class SpelledIdPropertyTests
{
    private static readonly Gen<string> s_id = Gen.OneOf<string>(
        "a", "x", ".", "|", "~", "/", "*", "%", " ", "é", "e\u0301", "2E", "~2E", "~2e", "~7E", "~2F", "~2A", "~61", "~C3", "~A9", "%2E", "{user}")
        .Array[1, 3].Select(parts => string.Concat(parts));

    // Ids that are each other's escapes, or nearly, are the ones that could be confused.
    private static readonly Gen<(string, string)> s_pairs = Gen.Select(s_id, s_id, Gen.Int[0, 4], (one, other, kind) => (one, kind switch
    {
        0 => ChannelName.SegmentFor(one),
        1 => ChannelName.SegmentFor(one).ToLowerInvariant(),
        2 => $"{one}/{other}",
        3 => one.Replace(".", "~2E", StringComparison.Ordinal),
        _ => other,
    })).Where(pair => pair.Item1 != pair.Item2);

    [Fact]
    public async Task A_user_hears_all_of_its_own_messages_and_none_of_anothers()
    {
        await using var host = await StartAsync([Rule("/users/{user}", AllowedTo.Users, AllowedTo.Users), Rule("/users/{user}/**", AllowedTo.Users, AllowedTo.Users), Rule("/**", AllowedTo.Anyone)]);
        var caller = host.Services.GetRequiredService<Belfry.Http.Callers>().Identify(new Microsoft.AspNetCore.Http.DefaultHttpContext());
        var broker = host.Services.GetRequiredService<BrokerApi>();

        await s_pairs.SampleAsync(async pair =>
        {
            await CheckAsync(pair.Item1, pair.Item2);
            await CheckAsync(pair.Item2, pair.Item1);
        }, iter: 1000, threads: 1);

        async Task CheckAsync(string owner, string other)
        {
            string[] own = IsSpellable(owner) ? [ChannelName.OfUser(owner), "/users/" + owner] : [ChannelName.OfUser(owner)];
            var intruder = await SubscribeAsync(other, ["/**", .. NamesOf(owner), .. NamesOf(other)]);
            var listeners = await Task.WhenAll(own.Select(name => SubscribeAsync(owner, [name])));
            foreach (var name in own)
            {
                Assert.Null(await PublishAsync(owner, name));
                Assert.Null(await PublishAsync(owner, name + "/x"));
            }

            Assert.Empty(Drain(intruder));
            foreach (var name in NamesOf(owner).Concat(NamesOf(other)))
            {
                await PublishAsync(other, name);
            }

            Assert.All(own.Zip(listeners), one => Assert.Equal(own.Select(_ => (one.First, (string?)owner)), Drain(one.Second)));
        }

        async Task<Session> SubscribeAsync(string user, string[] patterns)
        {
            var session = new SessionReader(broker, caller, "test") { Session = { Identity = new() { UserId = user } } }.Session;
            foreach (var pattern in patterns)
            {
                (await broker.SubscribeAsync(session, pattern)).Start();
            }

            return session;
        }

        ValueTask<Refusal?> PublishAsync(string user, string name) =>
            broker.PublishAsync(new Message(name, "1"u8.ToArray()), new Requester(caller, new() { UserId = user }, null, default));
    }

    [Fact]
    public void Spellings_form_classes_with_one_canonical_name_under_any_rules()
    {
        var rule = Gen.OneOf<string>("{user}", "{user}", "*", "a", "a.", "a~2E").Array[1, 3]
            .Select(Gen.Bool, (segments, isDeep) => new RulePattern($"/{string.Join('/', segments)}{(isDeep ? "/**" : "")}"));
        var name = Gen.OneOf(s_id, Gen.OneOf<string>("a", "a.", "a~2E")).Array[1, 3].Select(segments => "/" + string.Join('/', segments));
        Gen.Select(rule.Array[1, 4], name).Sample((rules, asked) =>
        {
            var spellings = new UserSpellings(rules);
            var all = spellings.All(asked);

            Assert.Contains(asked, all);
            Assert.Equal(spellings.Canonical(asked), all[0]);
            Assert.All(all, other => Assert.Equal(all, spellings.All(other)));
        }, iter: 20_000, threads: 1, print: one => $"{string.Join(' ', one.Item1.Select(rule => rule.Text))}: {one.Item2}");
    }

    [Theory]
    [InlineData("/users/ann")]
    [InlineData("/news/v1.2")]
    public void An_ordinary_name_costs_no_allocation(string name)
    {
        var spellings = new UserSpellings([new("/users/{user}"), new("/**")]);
        spellings.Several(name);

        var before = GC.GetAllocatedBytesForCurrentThread();
        var (canonical, several) = (spellings.Canonical(name), spellings.Several(name));

        Assert.Equal(0, GC.GetAllocatedBytesForCurrentThread() - before);
        Assert.Equal((name, null), (canonical, several));
    }

    // Apart from the product's reading: an id is taken for an escaped one if its escapes are exactly those that it needs.
    private static bool IsSpellable(string id) =>
        !id.Contains('/') && id is not ("*" or "**") && ChannelName.SegmentFor(System.Web.HttpUtility.UrlDecode(id.Replace('~', '%'))) != id;

    private static string[] NamesOf(string id) =>
        [.. from stem in new[] { "/users/" + id, ChannelName.OfUser(id) } from below in new[] { "", "/x", "/*", "/**" } select stem + below];

    private static List<(string Channel, string? User)> Drain(Session session)
    {
        List<(string, string?)> heard = [];
        while (session.Take() is Message message)
        {
            heard.Add((message.Channel, message.User));
        }

        session.Close(SessionEnd.Left);
        return heard;
    }
}
