using System.Text.Json;
using Belfry.Engines;
using Belfry.Sessions;
using Belfry.Tests.Server;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.Core.Webhooks;

public sealed class WebhookTests : IAsyncLifetime
{
    private readonly FakeTimeProvider _time = new(new DateTimeOffset(2030, 1, 2, 3, 4, 5, TimeSpan.Zero));
    private readonly WebhookBackend _backend = new();
    private readonly TemporaryFolder _folder = new();
    private TestHost _host = null!;

    [Fact]
    public async Task A_sessions_life_is_told_in_order_without_its_credential_and_without_in_process_sessions()
    {
        await StartAsync(webhooks => webhooks.Events = [.. webhooks.Events, BelfryEventType.Publish]);
        await (await _host.Server.SubscribeAsync<int>("/rooms/a")).DisposeAsync();

        var client = await _host.ArriveAsync(Via.NativeSocket, "u1", """{"n":1}""");
        await client.SubscribeAsync("/rooms/a");
        await _host.Server.GetMembersAsync("/rooms/a");
        await client.PublishAsync("/rooms/a", "[1.0]");
        await client.UnsubscribeAsync("/rooms/a");
        await _host.Server.GetMembersAsync("/rooms/a");
        await client.DisconnectAsync();

        var events = await _backend.AcceptAsync(7);
        var connection = Session.PublicIdOf(client.Id);
        string[] expected =
        [
            $$""" "type":"connect","user":"u1","connection":"{{connection}}","info":{"n":1} """,
            """ "type":"occupied","channel":"/rooms/a" """,
            """ "type":"join","channel":"/rooms/a","user":"u1","info":{"n":1} """,
            $$""" "type":"publish","channel":"/rooms/a","user":"u1","connection":"{{connection}}","data":[1.0] """,
            """ "type":"leave","channel":"/rooms/a","user":"u1","info":{"n":1} """,
            """ "type":"vacated","channel":"/rooms/a" """,
            $$""" "type":"disconnect","user":"u1","connection":"{{connection}}","info":{"n":1} """,
        ];
        Assert.All(events, (next, i) => next.AssertIs($$"""{"id":{{next.Raw("id")}},"time":"2030-01-02T03:04:05.000Z",{{expected[i]}}}"""));
        Assert.Distinct(events.Select(next => next.Text("id")));
    }

    [Fact]
    public async Task A_channel_without_presence_is_occupied_by_its_first_subscriber_and_vacated_by_its_last()
    {
        await StartAsync(webhooks => webhooks.Events = [BelfryEventType.Occupied, BelfryEventType.Vacated, BelfryEventType.Join]);
        var (first, second) = (await _host.SocketAsync().JoinAsync("/a", "/**"), await _host.SocketAsync().JoinAsync("/a"));

        await first.UnsubscribeAsync("/a");
        await first.SubscribeAsync("/b");
        await second.UnsubscribeAsync("/a");

        Assert.Equal(["occupied /a", "occupied /b", "vacated /a"], Summary(await _backend.AcceptAsync(3)));
    }

    [Fact]
    public async Task What_gathers_during_a_request_goes_in_the_next_ones_a_hundred_at_most()
    {
        await StartAsync();
        await PublishAsync(0, 1);
        var first = await _backend.NextAsync();
        await PublishAsync(1, 150);

        WebhookRequest[] requests = [first.Answer(), (await _backend.NextAsync()).Answer(), (await _backend.NextAsync()).Answer()];

        Assert.Equal([1, 100, 50], requests.Select(request => request.Events.Length));
        Assert.Equal(Enumerable.Range(0, 151), requests.SelectMany(request => request.Events).Select(NumberOf));
        Assert.Distinct(requests.Select(request => request.Id));
    }

    [Fact]
    public async Task A_request_that_fails_is_repeated_as_it_was_after_ever_longer_pauses_and_nothing_overtakes_it()
    {
        await StartAsync();
        await PublishAsync(0, 1);
        var first = await _backend.NextAsync();
        await PublishAsync(1, 1);

        var request = first;
        foreach (var (failure, status) in new int?[] { 500, 302, null, 400 }.Index())
        {
            if (status is null)
            {
                _time.Advance(TimeSpan.FromSeconds(15));
            }
            else
            {
                request.Answer(status.Value);
            }

            await FailedAsync(failure + 1);
            _time.Advance(TimeSpan.FromSeconds(0.7 * (1 << failure)));
            var earliest = _time.GetUtcNow().ToUnixTimeSeconds();
            _time.Advance(TimeSpan.FromSeconds(0.31 * (1 << failure)));
            request = await _backend.NextAsync();
            Assert.Equal((first.Id, first.Body), (request.Id, request.Body));
            Assert.True(request.Timestamp >= earliest);
        }

        request.Answer();
        Assert.Equal([1], (await _backend.AcceptAsync(1)).Select(NumberOf));
    }

    [Theory]
    [InlineData(204)]
    [InlineData(500)]
    public async Task Past_the_bound_the_oldest_go_and_the_backend_is_told_exactly_how_many(int firstAnswer)
    {
        await StartAsync(webhooks => (webhooks.Events, webhooks.MaxPendingBytes) = ([BelfryEventType.Publish], 2000));
        await PublishAsync(0, 1);
        var first = await _backend.NextAsync();
        await PublishAsync(1, 99);

        first.Answer(firstAnswer);
        await FailedAsync(firstAnswer == 500 ? 1 : 0);
        _time.Advance(TimeSpan.FromSeconds(1));
        var events = await _backend.AcceptAsync(1);

        var oldestKept = NumberOf(events[1]);
        Assert.Equal(("dropped", oldestKept - (firstAnswer == 204 ? 1 : 0)), (events[0].Text("type"), events[0].GetProperty("count").GetInt32()));
        Assert.Equal(Enumerable.Range(oldestKept, 100 - oldestKept), events.Skip(1).Select(NumberOf));
        Assert.InRange(events.Skip(1).Sum(next => next.GetRawText().Length), 1800, 2000);
        Assert.Single(_host.Logs.Entries, entry => entry.Message.Contains("webhooks.maxPendingBytes (2000)"));
        await PublishAsync(100, 1);
        Assert.Equal([100], (await _backend.AcceptAsync(1)).Select(NumberOf));
    }

    [Fact]
    public async Task A_stop_sends_the_disconnects_that_it_causes()
    {
        await StartAsync(_ => { });
        await _host.ArriveAsync(Via.LongPolling);
        _backend.Always = 200;

        var stopped = _host.StopAsync();

        Assert.Equal(["connect ", "disconnect "], Summary(await _backend.AcceptAsync(2)));
        await stopped;
    }

    [Theory]
    [InlineData("/faye")]
    [InlineData("/ws/a")]
    public async Task A_stalled_client_leaves_the_webhooks_half_of_the_stop(string path)
    {
        await StartAsync(webhooks => webhooks.Events = [BelfryEventType.Publish]);
        await RoomClient.OpenAsync(_host, path);
        var prompt = await RoomClient.OpenAsync(_host, "/ws/a");
        await PublishAsync(0, 1, "/b");
        var first = await _backend.NextAsync();
        await PublishAsync(1, 1, "/b");

        var stopped = _host.StopAsync();
        await prompt.ClosedAsync();
        _time.Advance(Deadline.Limit / 2);
        await Deadline.UntilAsync(() => _host.OpenSockets == 0);
        first.Answer();

        Assert.Equal(1, NumberOf(Assert.Single(await _backend.AcceptAsync(1))));
        await stopped;
    }

    [Fact]
    public async Task Publishes_that_share_a_commit_are_told_in_their_order()
    {
        await StartAsync(belfry: OnDisk);

        await PublishAsync(0, 1000, "/kept");

        Assert.Equal(Enumerable.Range(0, 1000), (await _backend.AcceptAsync(1000)).Select(NumberOf));
    }

    [Fact]
    public async Task After_a_restart_the_same_request_is_made_again_the_rest_follows_and_nothing_stays_stored()
    {
        await StartAsync(belfry: OnDisk);
        await PublishAsync(0, 1);
        await _backend.AcceptAsync(1);
        await PublishAsync(1, 1);
        var refused = (await _backend.NextAsync()).Answer(503);
        await PublishAsync(2, 2);

        await _host.DisposeAsync();
        await StartAsync(belfry: OnDisk);

        var repeated = (await _backend.NextAsync()).Answer();
        Assert.Equal((refused.Id, refused.Body), (repeated.Id, repeated.Body));
        Assert.Equal([2, 3], (await _backend.AcceptAsync(2)).Select(NumberOf));
        await StoredAsync("state");
    }

    [Fact]
    public async Task Members_lost_in_a_stop_leave_after_the_restart_unless_they_are_back_within_the_grace()
    {
        static void PresenceTracker(WebhookOptions webhooks) => webhooks.Events = [BelfryEventType.Join, BelfryEventType.Leave, BelfryEventType.Vacated];
        await StartAsync(PresenceTracker, OnDisk);
        await (await _host.ArriveAsync(Via.NativeSocket, "stays")).SubscribeAsync("/rooms/a");
        await (await _host.ArriveAsync(Via.NativeSocket, "goes", "7")).SubscribeAsync("/rooms/b");
        await _backend.AcceptAsync(2);

        await _host.DisposeAsync();
        await StartAsync(PresenceTracker, OnDisk);
        await (await _host.ArriveAsync(Via.NativeSocket, "stays")).SubscribeAsync("/rooms/a");
        Assert.Single(await _host.Server.GetMembersAsync("/rooms/b"));
        _time.Advance(TimeSpan.FromSeconds(5.1));

        var events = await _backend.AcceptAsync(2);
        Assert.Equal(["leave /rooms/b", "vacated /rooms/b"], Summary(events));
        Assert.Equal(("goes", "7"), (events[0].Text("user"), events[0].Raw("info")));
        await StoredAsync("seat /rooms/a\nstays", "state");
    }

    [Fact]
    public async Task No_seat_is_stored_unless_its_events_are_wanted()
    {
        await StartAsync(belfry: OnDisk);
        await _host.SocketAsync().JoinAsync("/rooms/a");
        await _host.Server.GetMembersAsync("/rooms/a");

        await PublishAsync(0, 1);
        await _backend.AcceptAsync(1);

        await StoredAsync("state");
    }

    public async ValueTask InitializeAsync() => await _backend.StartAsync();

    public async ValueTask DisposeAsync()
    {
        _backend.Always = 200;
        await _host.DisposeAsync();
        await _backend.DisposeAsync();
        _folder.Dispose();
    }

    private static int NumberOf(JsonElement published) => published.GetProperty("data").GetInt32();

    private static IEnumerable<string> Summary(IEnumerable<JsonElement> events) => events.Select(next => $"{next.Text("type")} {next.Text("channel")}");

    /// <param name="webhooks">Without it, only publishes are posted.</param>
    /// <param name="belfry">Adds an engine.</param>
    private async Task StartAsync(Action<WebhookOptions>? webhooks = null, Action<BelfryBuilder>? belfry = null) =>
        _host = await TestHost.StartAsync(time: _time, belfry: belfry, options: options =>
        {
            (options.Webhooks.Url, options.Webhooks.Secret, options.Tokens.Secret) = (_backend.Url, "plain text", TestTokens.Secret);
            (webhooks ?? (plain => plain.Events = [BelfryEventType.Publish]))(options.Webhooks);
            options.Channels =
            [
                new() { Match = "/rooms/*", Subscribe = AllowedTo.Anyone, Publish = AllowedTo.Anyone, Presence = true },
                new() { Match = "/kept", History = new() { Count = 10 } },
                new() { Match = "/**", Subscribe = AllowedTo.Anyone },
            ];
        });

    private Task PublishAsync(int first, int count, string channel = "/a") =>
        Task.WhenAll([.. Enumerable.Range(first, count).Select(number => _host.Server.PublishAsync(channel, number).AsTask())]).InTime();

    private void OnDisk(BelfryBuilder belfry) => belfry.UseSqlite(_folder.Root);

    private Task StoredAsync(params string[] keys) => Deadline.UntilAsync(() =>
        _host.Services.GetRequiredService<IEngine>().Records.ListAsync("webhooks/main").AsTask().Result.Select(record => record.Key).SequenceEqual(keys));

    private Task FailedAsync(int times) =>
        Deadline.UntilAsync(() => _host.Logs.Entries.Count(entry => entry.Message.Contains("tried again")) == times);
}
