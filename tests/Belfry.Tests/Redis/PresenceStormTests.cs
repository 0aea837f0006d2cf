using System.Text;
using Belfry.Presence;
using Belfry.Redis;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.Redis;

public sealed class PresenceStormTests(RedisServer redis) : IClassFixture<RedisServer>
{
    private const string Hall = "/seen/hall";

    // One at a time, at three round trips each, the hall would take two minutes and the rooms one.
    [Fact]
    public async Task Changes_share_round_trips_to_a_distant_Redis_and_keep_their_order()
    {
        using var relay = new Relay(redis);
        await using var nodes = new Nodes(redis.Address);
        var (far, near) = (await nodes.AddAsync(relay.Address), await nodes.AddAsync());
        await far.JoinAsAsync("holder");
        var (presence, session) = (far.Services.GetRequiredService<PresenceTracker>(), far.OpenSessions().Single());
        await using var changes = (await near.Server.WatchPresenceAsync(Hall)).GetAsyncEnumerator();
        var members = Enumerable.Range(0, 2000).Select(i => new Member(Encoding.UTF8.GetBytes($$"""{"user":"u{{i}}"}"""))).ToArray();
        List<(string, bool)> expected = [];
        relay.Latency = TimeSpan.FromMilliseconds(20);

        foreach (var (i, member) in members.Index())
        {
            presence.Join(Hall, member, session);
            expected.Add((member.User, true));
            if (i % 2 == 1)
            {
                presence.Join($"/seen/room{i}", member, session);
            }

            // Leaves come among the joins, as they do when anonymous clients reconnect.
            if (i >= 1500)
            {
                presence.Leave(Hall, members[i - 1500], session, wasAway: false, withGrace: false);
                expected.Add((members[i - 1500].User, false));
            }
        }

        Assert.Equal("u1999", await far.MembersAsync("/seen/room1999"));
        Assert.Equal(1500, (await far.Server.GetMembersAsync(Hall).InTime()).Count);
        foreach (var next in expected)
        {
            var change = await changes.NextAsync();
            Assert.Equal(next, (change.Member.User, change.Joined));
        }

        relay.Latency = TimeSpan.Zero;
    }

    [Fact]
    public async Task A_channel_whose_changes_cannot_be_stored_holds_up_no_other_and_catches_up_in_order()
    {
        await using var nodes = new Nodes(redis.Address);
        var host = await nodes.AddAsync();
        await using var changes = (await host.Server.WatchPresenceAsync(Hall)).GetAsyncEnumerator();
        var (link, key) = (host.Services.GetRequiredService<RedisLink>(), host.Services.GetRequiredService<RedisKeys>().Members(Hall));
        await link.RunAsync(database => database.StringSetAsync(key, "not a hash"));

        var ann = await host.JoinAsAsync("ann", Hall);
        await ann.UnsubscribeAsync(Hall);
        await ann.SubscribeAsync(Hall, "/seen/other");
        Assert.Equal("ann", await host.MembersAsync("/seen/other"));

        await link.RunAsync(database => database.KeyDeleteAsync(key));
        Assert.Equal("ann", await host.MembersAsync(Hall));
        foreach (var joined in new[] { true, false, true })
        {
            Assert.Equal(joined, (await changes.NextAsync()).Joined);
        }
    }
}
