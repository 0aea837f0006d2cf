using System.Text.Json;
using Belfry.Sessions;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.Core.History;

public sealed class ReplayTests
{
    private const int QueueBytes = 32 * 1024;

    [Theory]
    [InlineData(Via.NativeSocket, false)]
    [InlineData(Via.NativeSocket, true)]
    [InlineData(Via.PortableSocket, false)]
    [InlineData(Via.LongPolling, false)]
    [InlineData(Via.LongPolling, true)]
    public async Task A_replay_far_larger_than_the_queue_catches_up_with_a_channel_that_is_never_quiet(Via via, bool hooked)
    {
        await using var host = await StartAsync(via, hooked ? belfry => belfry.OnOutgoing(async _ => await Task.Yield()) : null);
        var published = 0;
        while (published < 2000)
        {
            await PublishAsync(host, "/h/a", published++);
        }

        var client = await host.ArriveAsync(via);
        await client.SubscribeWithAsync("/h/a", new { last = 2000 });
        var session = host.Services.GetRequiredService<SessionRegistry>().Find(client.Id)!;

        // One more is published for every two that are read, until the replay has caught up. The server is asked that: a
        // socket reads ahead, and publishing on without pause would be a live flood that so small a queue cannot hold.
        var received = 0;
        for (JsonElement next; (next = await client.NextDeliveryAsync()).NoticeType() != "live"; received++)
        {
            Assert.Equal((received, "/h/a"), (NumberOf(next), next.Ext("replay")));
            if (received % 2 == 0 && session.Subscriptions() is [{ Held: not null }])
            {
                await PublishAsync(host, "/h/a", published++);
            }
        }

        await PublishAsync(host, "/h/a", published++);
        for (; received < published; received++)
        {
            var next = await client.NextDeliveryAsync();
            Assert.Equal((received, null), (NumberOf(next), next.Ext("replay")));
        }
    }

    [Fact]
    public async Task Many_replays_at_once_do_not_overfill_the_queue_between_them()
    {
        await using var host = await StartAsync();
        var client = await host.ArriveAsync(Via.LongPolling);
        for (var channel = 0; channel < 40; channel++)
        {
            await PublishAsync(host, $"/h/{channel}", 0, padding: 12_000);
            await PublishAsync(host, $"/h/{channel}", 1, padding: 12_000);
            await client.SubscribeWithAsync($"/h/{channel}", new { last = 2 });
        }

        List<JsonElement> all = [];
        for (var live = 0; live < 40; live++)
        {
            all.AddRange(await client.UntilLiveAsync());
        }

        Assert.Equal(80, all.Count);
        Assert.All(all.GroupBy(message => message.Ext("replay")), replay => Assert.Equal([0, 1], replay.Select(NumberOf)));
    }

    [Fact]
    public async Task Messages_without_history_keep_their_place_among_the_replayed()
    {
        await using var host = await StartAsync();
        var client = await StalledAsync(host, "/h/**");
        for (var number = 100; number < 200; number++)
        {
            await PublishAsync(host, number % 10 == 0 ? "/h/plain" : "/h/a", number);
        }

        Assert.Equal(Enumerable.Range(0, 200), (await client.UntilLiveAsync()).Select(NumberOf));
    }

    [Fact]
    public async Task A_replay_that_trimming_overtakes_says_so_and_goes_on()
    {
        await using var host = await StartAsync();
        var client = await StalledAsync(host, "/h/hundred", "/h/hundred");
        for (var number = 100; number < 300; number++)
        {
            await PublishAsync(host, "/h/hundred", number);
        }

        var replayed = await client.UntilLiveAsync();
        var gap = replayed.FindIndex(message => message.NoticeType() == "gap");
        Assert.Equal(Enumerable.Range(0, gap), replayed[..gap].Select(NumberOf));
        Assert.Equal(Enumerable.Range(200, 100), replayed[(gap + 1)..].Select(NumberOf));
    }

    [Fact]
    public async Task A_gap_in_the_live_flow_is_no_gap_to_a_replay_that_can_read_everything()
    {
        await using var host = await StartAsync();
        var client = await StalledAsync(host, "/h/**");
        for (var number = 100; number < 120; number++)
        {
            await PublishAsync(host, number % 10 == 0 ? "/h/plain" : "/h/a", number);
        }

        host.Services.GetRequiredService<SessionRegistry>().Find(client.Id)!.Replays.TellGap("/h/**", Belfry.Position.Unknown);

        var replayed = await client.UntilLiveAsync();
        Assert.DoesNotContain(replayed, message => message.NoticeType() == "gap");
        Assert.Equal(Enumerable.Range(0, 120), replayed.Select(NumberOf).Order());
    }

    [Fact]
    public async Task Resuming_anew_on_the_same_session_withdraws_what_was_queued_of_the_old_replay()
    {
        await using var host = await StartAsync();
        var client = await StalledAsync(host, "/h/a");

        await client.SubscribeWithAsync("/h/a", new { last = 2 });

        Assert.Equal([98, 99], (await client.UntilLiveAsync()).Select(NumberOf));
    }

    [Fact]
    public async Task A_plain_repeat_of_the_subscribe_does_not_cut_a_replay_short()
    {
        await using var host = await StartAsync();
        var client = await StalledAsync(host, "/h/a");

        (await client.SubscribeAsync("/h/a")).AssertSuccess();

        Assert.Equal(Enumerable.Range(0, 100), (await client.UntilLiveAsync()).Select(NumberOf));
    }

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task Last_gives_the_newest_of_a_name_or_a_pattern_and_the_reply_can_be_resumed_from(Via via)
    {
        await using var host = await StartAsync(via);
        for (var number = 0; number < 6; number++)
        {
            await PublishAsync(host, number % 2 == 0 ? "/h/a" : "/h/b", number);
        }

        var client = await host.ArriveAsync(via);
        foreach (var (pattern, last, expected) in new (string, int, int[])[] { ("/h/a", 2, [2, 4]), ("/h/*", 3, [3, 4, 5]), ("/h/b", 9, [1, 3, 5]), ("/h/a", 0, []) })
        {
            var reply = await client.SubscribeWithAsync(pattern, new { last });
            Assert.Null(reply.Recovered());
            Assert.Equal(expected, (await client.UntilLiveAsync()).Select(NumberOf));
            Assert.True((await client.SubscribeWithAsync(pattern, new { since = reply.Ext("position") })).Recovered());
            Assert.Equal(expected, (await client.UntilLiveAsync()).Select(NumberOf));
        }

        (await client.SubscribeWithAsync("/h/a", new { last = -1 })).AssertError("400::last must be a whole number that is not negative");
    }

    [Fact]
    public async Task A_forged_foreign_or_future_position_is_a_gap_and_the_subscription_goes_on_from_now()
    {
        await using var host = await StartAsync();
        await PublishAsync(host, "/h/a", 0);
        var client = await host.ArriveAsync(Via.NativeSocket);
        var head = (await client.SubscribeAsync("/h/a")).Ext("position")!;
        var (epoch, foreign) = (head.Split('-')[0], (await client.SubscribeAsync("/other/a")).Ext("position")!);
        object[] positions =
        [
            foreign, $"{epoch}-2", $"{epoch}-{long.MaxValue}", $"{epoch}-99999999999999999999", $"{epoch}--1", $"{epoch}-", epoch, "1forged-0",
            "-0", "", "\"\n", 0, true, new { epoch }, new string('9', 100_000),
        ];

        foreach (var since in positions)
        {
            var reply = (await client.SubscribeWithAsync("/h/a", new { since })).AssertSuccess();
            Assert.Equal((false, head), (reply.Recovered(), reply.Ext("position")));
            Assert.Empty(await client.UntilLiveAsync());
        }

        await PublishAsync(host, "/h/a", 1);
        Assert.Equal(1, NumberOf(await client.NextDeliveryAsync()));
    }

    [Theory]
    [InlineData("/h/plain")]
    [InlineData("/**")]
    public async Task What_has_no_positions_cannot_be_resumed_and_says_so(string pattern)
    {
        await using var host = await StartAsync();
        var client = await host.ArriveAsync(Via.NativeSocket);

        var reply = await client.SubscribeWithAsync(pattern, new { since = "1abc-0" });

        Assert.Equal((false, null), (reply.Recovered(), reply.Ext("position")));
        Assert.Empty(await client.UntilLiveAsync());
    }

    [Fact]
    public async Task History_obeys_the_access_rules_and_the_filter()
    {
        await using var host = await StartAsync();
        for (var number = 0; number < 6; number++)
        {
            await PublishAsync(host, number % 2 == 0 ? "/h/a" : "/h/members", number);
        }

        var (guest, user) = (await host.ArriveAsync(Via.NativeSocket), await host.ArriveAsync(Via.NativeSocket, "u1"));
        Assert.StartsWith("403:/h/members:", (await guest.SubscribeWithAsync("/h/members", new { last = 9 })).Text("error"));
        await guest.SubscribeWithAsync("/h/*", new { last = 9 });
        await user.SubscribeWithAsync("/h/*", new { last = 9, filter = new { number = (int[])[1, 2] } });

        Assert.Equal([0, 2, 4], (await guest.UntilLiveAsync()).Select(NumberOf));
        Assert.Equal([1, 2], (await user.UntilLiveAsync()).Select(NumberOf));
    }

    private static Task<TestHost> StartAsync(Via via = Via.NativeSocket, Action<BelfryBuilder>? belfry = null) =>
        TestHost.StartAsync(via.Carrier(), belfry: belfry, options: options =>
        {
            (options.Limits.MaxQueueBytes, options.Tokens.Secret) = (QueueBytes, TestTokens.Secret);
            options.Channels =
            [
                new() { Match = "/h/plain", Subscribe = AllowedTo.Anyone },
                new() { Match = "/h/members", Subscribe = AllowedTo.Users, History = new() { Count = 100 } },
                new() { Match = "/h/hundred", Subscribe = AllowedTo.Anyone, History = new() { Count = 100 } },
                new() { Match = "/**", Subscribe = AllowedTo.Anyone, History = new() { Count = 100_000 } },
            ];
        });

    /// <summary>A client that does not poll, whose replay of 0 to 99 has begun and cannot end until it does.</summary>
    private static async Task<BayeuxClient> StalledAsync(TestHost host, string pattern, string channel = "/h/a")
    {
        for (var number = 0; number < 100; number++)
        {
            await PublishAsync(host, channel, number);
        }

        var client = await host.ArriveAsync(Via.LongPolling);
        await client.SubscribeWithAsync(pattern, new { last = 100 });
        var session = host.Services.GetRequiredService<SessionRegistry>().Find(client.Id)!;
        await Deadline.UntilAsync(() => session.HasDeliveries);
        return client;
    }

    private static Task PublishAsync(TestHost host, string channel, int number, int padding = 200) =>
        host.Server.PublishAsync(channel, new { number, padding = new string('x', padding) }).InTime();

    private static int NumberOf(JsonElement delivery) => delivery.GetProperty("data").GetProperty("number").GetInt32();
}
