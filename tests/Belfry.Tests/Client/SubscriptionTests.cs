using System.Text.Json;
using System.Text.Json.Nodes;
using Belfry.Client;
using Belfry.Tests.Support;

namespace Belfry.Tests.Client;

public sealed class SubscriptionTests
{
    public static TheoryData<ClientTransport> Transports => Clients.HttpTransports;

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task A_typed_message_reaches_every_matching_subscription_once(ClientTransport transport)
    {
        await using var host = await Clients.StartHostAsync();
        await using var client = Clients.To(host.Url, transport, options => options.Token = TestTokens.For("ann"));
        string[] patterns = ["/plain/a/b", "/plain/a/b", "/plain/a/*", "/plain/a/**", "/plain/**"];
        var subscriptions = await Task.WhenAll(patterns.Select(pattern => client.SubscribeAsync<Quote>(pattern))).InTime();
        var other = await client.SubscribeAsync<Quote>("/plain/*").InTime();

        await Task.WhenAll(client.PublishAsync("/plain/a/b", new Quote("Å", 1)), client.PublishAsync("/plain/a/b", new Quote("B", 2)))
            .InTime();
        await client.PublishAsync("/plain/a", new Quote("C", 3)).InTime();

        foreach (var subscription in subscriptions)
        {
            var messages = await subscription.FirstAsync(2);
            Assert.Equal([new Quote("Å", 1), new Quote("B", 2)], messages.Select(message => message.Data));
            Assert.Equal(
                ("/plain/a/b", "ann", null, false), (messages[0].Channel, messages[0].UserId, messages[0].Position, messages[0].FollowsGap));
        }

        Assert.Equal("C", (await other.FirstAsync(1))[0].Data!.Ticker);
        Assert.Equal(transport, client.Transport);
    }

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task Subscriptions_to_one_channel_each_start_where_they_asked(ClientTransport transport)
    {
        await using var host = await Clients.StartHostAsync();
        await using var client = Clients.To(host.Url, transport);
        var first = await client.SubscribeAsync<int>("/kept/a").InTime();
        var start = first.Position;
        await host.Server.PublishRangeAsync("/kept/a", 0, 500);

        var readers = await Task.WhenAll(
            client.ReadAsync("/kept/a", new() { Last = 3 }), client.ReadAsync("/kept/a", new() { Since = start }),
            client.ReadAsync("/kept/*", new() { Last = 400 }), client.ReadAsync("/kept/a", new() { Last = 0 }));
        await host.Server.PublishRangeAsync("/kept/a", 500, 10);

        await first.GetAsyncEnumerator().ExpectRangeAsync(0, 510);
        await readers[0].ExpectRangeAsync(497, 13);
        await readers[1].ExpectRangeAsync(0, 510);
        await readers[2].ExpectRangeAsync(100, 410);
        await readers[3].ExpectRangeAsync(500, 10);
    }

    [Fact]
    public async Task Each_subscription_has_its_own_filter()
    {
        await using var host = await Clients.StartHostAsync();
        await using var client = Clients.To(host.Url);
        var onlyA =
            await client.SubscribeAsync<Quote>("/plain/q", new ClientSubscriptionOptions { Filter = new() { ["ticker"] = "A" } }).InTime();
        var priced = await client.SubscribeAsync<Quote>(
            "/plain/q", new ClientSubscriptionOptions { Filter = new() { ["price"] = new JsonArray(2.0, 3) } }).InTime();

        await Task.WhenAll(new Quote[] { new("B", 1), new("B", 2), new("A", 1), new("A", 3) }.Select(quote =>
            client.PublishAsync("/plain/q", quote))).InTime();

        Assert.Equal([new("A", 1), new Quote("A", 3)], (await onlyA.FirstAsync(2)).Select(message => message.Data));
        Assert.Equal([new("B", 2), new Quote("A", 3)], (await priced.FirstAsync(2)).Select(message => message.Data));
    }

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task An_outage_is_filled_from_history_and_is_a_gap_where_it_cannot_be(ClientTransport transport)
    {
        await using var host = await Clients.StartHostAsync();
        using var proxy = new CuttingProxy(host.Url);
        await using var client = Clients.To(proxy.Url, transport);
        var (kept, trimmed) = (await client.ReadAsync("/kept/a"), await client.ReadAsync("/kept/short"));
        var plain = await client.ReadAsync("/plain/a", new() { YieldGaps = true });

        await using (await proxy.OutageAsync(client))
        {
            await host.Server.PublishRangeAsync("/kept/a", 0, 5);
            await host.Server.PublishRangeAsync("/kept/short", 0, 5);
        }

        await kept.ExpectRangeAsync(0, 5);
        Assert.True(await trimmed.NextAsync() is { Data: 3, FollowsGap: true });
        await trimmed.ExpectRangeAsync(4, 1);
        Assert.True((await plain.NextAsync()).IsGap);
        await host.Server.PublishRangeAsync("/plain/a", 7, 2);
        Assert.True(await plain.NextAsync() is { Data: 7, FollowsGap: true, IsGap: false });
        await plain.ExpectRangeAsync(8, 1);
    }

    [Theory]
    [InlineData("/kept/a", "1foreignepoch-3")]
    [InlineData("/kept/a", "nonsense")]
    [InlineData("/plain/a", "1foreignepoch-3")]
    public async Task A_position_that_cannot_be_resumed_from_is_a_gap(string channel, string since)
    {
        await using var host = await Clients.StartHostAsync();
        await using var client = Clients.To(host.Url);
        var reader = await client.ReadAsync(channel, new() { Since = since });

        await host.Server.PublishRangeAsync(channel, 0, 2);

        Assert.True(await reader.NextAsync() is { Data: 0, FollowsGap: true });
        await reader.ExpectRangeAsync(1, 1);
    }

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task A_slow_reader_with_history_loses_nothing_and_holds_up_nobody(ClientTransport transport)
    {
        await using var host = await Clients.StartHostAsync();
        await using var client = Clients.To(host.Url, transport);
        var small = new ClientSubscriptionOptions { MaxBufferBytes = 120_000 };
        var (slow, slowAlone, quick) =
            (await client.ReadAsync("/kept/a", small), await client.ReadAsync("/kept/*", small), await client.ReadAsync("/kept/a"));

        await host.Server.PublishRangeAsync("/kept/a", 0, 1000);

        await quick.ExpectRangeAsync(0, 1000);
        await slow.ExpectRangeAsync(0, 1000);
        await slowAlone.ExpectRangeAsync(0, 1000);
        await host.Server.PublishRangeAsync("/kept/a", 1000, 1);
        await Task.WhenAll(new[] { quick, slow, slowAlone }.Select(reader => reader.ExpectRangeAsync(1000, 1)));
    }

    [Fact]
    public async Task A_slow_reader_without_history_is_ended_or_skips_as_it_chose()
    {
        await using var host = await Clients.StartHostAsync();
        await using var client = Clients.To(host.Url);
        var ended = await client.ReadAsync("/plain/a", new() { MaxBufferBytes = 1 });
        var skipping = await client.ReadAsync("/plain/a", new() { MaxBufferBytes = 1, SkipWhenFull = true });
        var quick = await client.ReadAsync("/plain/a");

        await host.Server.PublishRangeAsync("/plain/a", 0, 10);
        await quick.ExpectRangeAsync(0, 10);
        await skipping.ExpectRangeAsync(0, 1);
        await host.Server.PublishRangeAsync("/plain/a", 10, 1);

        Assert.True(await skipping.NextAsync() is { Data: 10, FollowsGap: true });
        await ended.ExpectRangeAsync(0, 1);
        Assert.Contains("MaxBufferBytes", (await Assert.ThrowsAsync<QueueFullException>(ended.NextAsync)).Message);
    }

    [Fact]
    public async Task A_reader_that_throws_unsubscribes_and_disturbs_no_other()
    {
        await using var host = await Clients.StartHostAsync();
        using var events = host.Server.WatchEvents();
        await using var client = Clients.To(host.Url);
        var (fragile, other) = (await client.SubscribeAsync<int>("/plain/a").InTime(), await client.ReadAsync("/plain/b"));

        await client.PublishAsync("/plain/a", "no number").InTime();
        await Assert.ThrowsAsync<JsonException>(() => fragile.Select(message => message.Data).FirstAsync(1));

        Assert.Equal("/plain/a", (await events.Where(happened => happened.Type == BelfryEventType.Unsubscribe).FirstAsync(1))[0].Channel);
        await client.PublishAsync("/plain/b", 1).InTime();
        await other.ExpectRangeAsync(1, 1);
    }

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task A_refusal_names_its_cause_and_fails_only_its_own_request(ClientTransport transport)
    {
        await using var host = await Clients.StartHostAsync();
        await using var client = Clients.To(host.Url, transport);
        var reader = await client.ReadAsync("/plain/a");

        var subscribe = await Assert.ThrowsAsync<RefusedException>(() => client.ReadAsync("/closed"));
        var publish = await Assert.ThrowsAsync<RefusedException>(() => client.PublishAsync("/closed", 1).InTime());
        var presence = await Assert.ThrowsAsync<RefusedException>(() => client.WatchPresenceAsync("/plain/a").InTime());

        Assert.Equal([(403, "/closed"), (403, "/closed"), (400, "/plain/a")],
            new[] { subscribe, publish, presence }.Select(error => (error.Code!.Value, error.Subject)));
        await client.PublishAsync("/plain/a", 1).InTime();
        await reader.ExpectRangeAsync(1, 1);
    }

    [Fact]
    public async Task Presence_tells_of_changes_that_happened_during_an_outage()
    {
        await using var host = await Clients.StartHostAsync();
        using var proxy = new CuttingProxy(host.Url);
        await using var ann = Clients.To(proxy.Url, configure: options => options.Token = TestTokens.For("ann"));
        await using var bob =
            Clients.To(host.Url, configure: options => options.Token = TestTokens.Sign(new { sub = "bob", info = new { hat = true } }));
        await ann.ReadAsync("/rooms/a");
        var room = await ann.WatchPresenceAsync("/rooms/a").InTime();
        var changes = room.GetAsyncEnumerator();
        Assert.True(await changes.NextAsync() is { Joined: true, Member.User: "ann" });

        var bobInRoom = await bob.WatchPresenceAsync("/rooms/a").InTime();
        Assert.True((await changes.NextAsync()).Member.Info.GetProperty("hat").GetBoolean());
        await using (await proxy.OutageAsync(ann))
        {
            await bobInRoom.DisposeAsync();
            await bob.PublishAsync("/plain/a", 0).InTime();
        }

        Assert.True(await changes.NextAsync() is { Joined: false, Member.User: "bob" });
        Assert.Equal("ann", Assert.Single(room.Members).User);
    }

    private sealed record Quote(string Ticker, int Price);
}
