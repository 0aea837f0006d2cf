using System.Text.Json;
using Belfry.Telemetry;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Core.Access;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;
using static Belfry.AllowedTo;
using static Belfry.Tests.Core.Access.Guarded;

namespace Belfry.Tests.Matrix;

/// <summary>What an operator can learn of each door's clients: why they were refused, and what carries them.</summary>
public sealed class OperatorMatrixTests
{
    private static readonly ChannelRule[] s_rules = [Rule("/users/{user}", Users)];
    private static readonly Visitor s_bob = Visitor.Bearing(TestTokens.For("bob"));

    [Theory]
    [InlineData(Door.BayeuxSocket, "websocket"), InlineData(Door.BayeuxPolling, "long-polling"), InlineData(Door.Room, "websocket")]
    [InlineData(Door.Sse, "eventsource"), InlineData(Door.Stream, "http-stream"), InlineData(Door.Poll, "long-polling")]
    [InlineData(Door.SocketIoSocket, "websocket"), InlineData(Door.SocketIoPolling, "long-polling")]
    public async Task A_refusal_is_noted_once_with_its_user_and_channel_and_a_session_names_its_transport(Door door, string transport)
    {
        await using var host = await StartAsync(s_rules);
        Visitor[] visitors =
            [Visitor.Bearing(TestTokens.Sign(new { sub = "eve" }, [1])), Visitor.Bearing(TestTokens.Sign(new { sub = "ann", exp = 1 })), s_bob];

        using var accepted = await Listener.OpenAsync(host, door, "/users/bob", s_bob);
        Assert.Equal(transport, Assert.Single(host.OpenSessions()).Handler.Transport);
        Assert.Empty(RefusalsOf(host));
        foreach (var visitor in visitors)
        {
            using var refused = await Listener.OpenAsync(host, door, "/users/ann", visitor);
            Assert.StartsWith("!", await refused.NextAsync());
        }

        // A handshake names no channel.
        var asked = door is Door.BayeuxSocket or Door.BayeuxPolling or Door.SocketIoSocket or Door.SocketIoPolling ? null : "/users/ann";
        Assert.Equal(
            [
                (1, "bob", "/users/ann", 403, "Forbidden channel. It belongs to another user"),
                (1, "ann", asked, 401, "The token has expired"),
                (1, null, asked, 401, "The token is not signed with a known key"),
            ],
            RefusalsOf(host).Select(one => (one.Count, one.User, one.Channel, one.Code, one.Cause)));
    }

    [Fact]
    public async Task A_publish_that_is_refused_for_its_data_is_noted_with_its_user_and_channel()
    {
        await using var host = await StartAsync([new() { Match = "/*", Subscribe = Users, Publish = Users, SchemaJson = """{"type":"object"}""" }]);
        using var room = await RoomClient.OpenAsync(host, "/ws/room", s_bob.Headers);

        await room.SendAsync("1");
        await room.ClosedAsync();
        await (await s_bob.BayeuxAsync(host, Via.LongPolling)).PublishAsync("/sessionless", "1");

        Assert.Equal([("bob", "/sessionless", 400), ("bob", "/room", 400)], RefusalsOf(host).Select(one => (one.User, one.Channel, one.Code)));
    }

    [Theory]
    [InlineData("GET /sse", "Origin", "https://other.example", "allowedOrigins"), InlineData("GET /ws", "X-Forwarded-Proto", "http", "requireHttps")]
    [InlineData("POST /publish", "Origin", "https://other.example", "allowedOrigins"), InlineData("POST /publish", "X-Forwarded-Proto", "https", "API key")]
    public async Task A_request_that_is_turned_away_unread_is_noted_with_the_channel_in_its_path(string start, string header, string value, string cause)
    {
        await using var host = await StartAsync(s_rules, options: options => (options.AllowedOrigins, options.RequireHttps) = (["https://own.example"], true));

        await host.CallAsync($"{start}/users%2Fann", null, ApiCalls.NoKey, (header, value));

        var noted = Assert.Single(RefusalsOf(host));
        Assert.Equal("/users/ann", noted.Channel);
        Assert.Contains(cause, noted.Cause);
    }

    [Fact]
    public async Task No_token_or_client_id_is_told()
    {
        await using var backend = await ScriptedBackend.StartAsync();
        await using var host = await StartAsync(s_rules, options: options =>
            options.Callback = new() { Url = backend.Url, Secret = "whsec_c2VjcmV0", Events = [CallbackEvent.Subscribe], Timeout = Deadline.Limit });
        var token = TestTokens.For("bob");
        backend.Answer($$"""{"error":"{{token}} is banned"}""");
        var client = await host.SignInAsync(token);

        await client.SubscribeAsync("/users/bob");
        await client.SubscribeAsync($"/news?token={token}");
        await client.SubscribeAsync(token);
        await client.DisconnectAsync();
        await client.ConnectAsync();

        var noted = RefusalsOf(host);
        Assert.Equal(["Unknown client", "Invalid channel: (a token)", "Forbidden channel. No rule covers it", "(a token) is banned"], noted.Select(one => one.Cause));
        Assert.All([client.Id, .. token.Split('.')], secret => Assert.DoesNotContain(secret, JsonSerializer.Serialize(noted)));
    }

    [Fact]
    public void Repeats_share_an_entry_and_cost_no_memory_and_the_list_is_bounded()
    {
        var time = new FakeTimeProvider();
        var latest = new LatestRefusals(time);
        var repeated = Refusal.TokenExpired.Of("ann");
        latest.Add(repeated);
        latest.Add(Refusal.InvalidChannel("/" + new string('x', 100_000)));
        time.Advance(TimeSpan.FromSeconds(1));

        var before = GC.GetAllocatedBytesForCurrentThread();
        for (var i = 0; i < 10_000; i++)
        {
            latest.Add(repeated);
        }

        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 10_000);
        Assert.Equal([(10_001, null), (1, 301)], latest.List().Select(one => (one.Count, one.Channel?.Length)));
        Assert.Equal(time.GetUtcNow(), latest.List()[0].At);

        Parallel.For(0, 10_000, number => latest.Add(Refusal.ForbiddenChannel($"/{number}")));
        latest.Add(repeated);
        Assert.Equal((LatestRefusals.Most, "ann", 1), (latest.List().Length, latest.List()[0].User, latest.List()[0].Count));
    }

    private static NotedRefusal[] RefusalsOf(TestHost host) => host.Services.GetRequiredService<Totals>().LatestRefusals.List();
}
