using System.Net.Http.Json;
using Belfry.Tests.Core.Access;
using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;
using static Belfry.AllowedTo;
using static Belfry.Tests.Core.Access.Guarded;

namespace Belfry.Tests.Matrix;

/// <summary>Every door that clients subscribe at, with sockets on each carrier.</summary>
public sealed class EveryClientDoor : TheoryData<Door, TransportMode>
{
    public EveryClientDoor()
    {
        Array.ForEach(Enum.GetValues<Door>()[..^1], door => Add(door, TransportMode.Auto));
        Array.ForEach([Door.BayeuxSocket, Door.Room, Door.SocketIoSocket], door => Add(door, TransportMode.Portable));
    }
}

/// <summary>Every door against every kind of rule and caller.</summary>
public sealed class AccessMatrixTests
{
    private static readonly ChannelRule[] s_rules =
    [
        Rule("/open/hidden"), Rule("/open/*", Anyone, Anyone), Rule("/news/*", Anyone), Rule("/rooms/*", Users, Users),
        Rule("/users/{user}", Users, Users), Rule("/orders/*", Token, Token), Rule("/staff/*"),
    ];

    private static readonly string s_ann = TestTokens.Sign(new { sub = "ann", subscribe = "/orders/*", publish = "/orders/2" });

    // The columns of the tables below.
    private static readonly (string Name, Visitor Visitor)[] s_callers =
    [
        ("anonymous", Visitor.Anonymous),
        ("another site's page with Ann's cookie", new("", ("Cookie", $"jwt={s_ann}"), ("Origin", "https://other.example"))),
        ("a token with no user", Visitor.Bearing(TestTokens.Sign(new { subscribe = "/orders/1", publish = "/orders/1" }))),
        ("Bob by the query", new($"?token={TestTokens.For("bob")}")),
        ("Ann by the header", Visitor.Bearing(s_ann)),
        ("Ann by her cookie", new("", ("Cookie", $"jwt={s_ann}"))),
        ("a forged token", Visitor.Bearing(TestTokens.Sign(new { sub = "ann" }, [1]))),
        ("the API key", Visitor.Bearing(ApiKey)),
    ];

    // y: allowed. -: forbidden. t: forbidden for want of a token. x: the token itself is refused.
    private static readonly (string Pattern, string Verdicts)[] s_subscribing =
    [
        ("/open/1",      "yyyyyyxy"),
        ("/open/*",      "yyyyyyxy"),
        ("/open/**",     "------xy"),
        ("/open/hidden", "------xy"),
        ("/rooms/1",     "tt-yyyxy"),
        ("/rooms/*",     "tt-yyyxy"),
        ("/users/ann",   "tt--yyxy"),
        ("/users/*",     "tt----xy"),
        ("/orders/1",    "tty-yyxy"),
        ("/orders/*",    "tt--yyxy"),
        ("/staff/1",     "------xy"),
        ("/unruled",     "------xy"),
        ("/**",          "------xy"),
        ("/service/1",   "------x-"),
    ];

    private static readonly (string Channel, string Verdicts)[] s_publishing =
    [
        ("/open/1",      "yyyyyyxy"),
        ("/news/1",      "------xy"),
        ("/rooms/1",     "tt-yyyxy"),
        ("/users/ann",   "tt--yyxy"),
        ("/orders/1",    "tty---xy"),
        ("/orders/2",    "tt--yyxy"),
        ("/staff/1",     "------xy"),
        ("/unruled",     "------xy"),
    ];

    private readonly FakeTimeProvider _time = new();

    [Theory, ClassData(typeof(EveryClientDoor))]
    public async Task Subscribing_follows_the_rules(Door door, TransportMode carrier)
    {
        await using var host = await HostAsync(carrier);
        foreach (var (pattern, verdicts) in s_subscribing)
        {
            foreach (var ((name, visitor), verdict) in s_callers.Zip(verdicts))
            {
                using var listener = await Listener.OpenAsync(host, door, pattern, visitor);
                await host.Server.PublishAsync("/open/hidden", "hidden");
                await host.Server.PublishAsync(pattern.Replace("**", "1").Replace('*', '1'), 1);

                var hearsHidden = name == "the API key" && pattern is "/open/*" or "/open/**" or "/open/hidden" or "/**";
                var expected = verdict != 'y' ? Refusal(door, verdict) : hearsHidden ? "\"hidden\"" : "1";
                AssertBegins(expected, await listener.NextAsync(), $"{name} at {pattern}");
            }
        }
    }

    [Theory]
    [InlineData(Door.BayeuxSocket, TransportMode.Auto), InlineData(Door.BayeuxSocket, TransportMode.Portable)]
    [InlineData(Door.Room, TransportMode.Auto), InlineData(Door.Room, TransportMode.Portable), InlineData(Door.BayeuxPolling, TransportMode.Auto)]
    [InlineData(Door.SocketIoSocket, TransportMode.Auto), InlineData(Door.SocketIoPolling, TransportMode.Auto)]
    public async Task Publishing_follows_the_rules_and_a_refusal_publishes_nothing(Door door, TransportMode carrier)
    {
        await using var host = await HostAsync(carrier);
        await using var heard = (await host.Server.SubscribeAsync<int>("/**")).GetAsyncEnumerator();
        var number = 0;
        foreach (var (channel, verdicts) in s_publishing)
        {
            foreach (var ((name, visitor), verdict) in s_callers.Zip(verdicts))
            {
                var outcome = await PublishAsync(host, door, channel, visitor, ++number);

                // A publish needs no handshake, whose refusal is what closes a Bayeux socket.
                AssertBegins(
                    verdict == 'y' ? "ok" : Refusal(door == Door.Room ? door : Door.BayeuxPolling, verdict), outcome, $"{name} at {channel}");
                Assert.True(verdict != 'y' || (await heard.NextAsync()).Data == number, $"Something refused before {name} at {channel} got out.");
            }
        }
    }

    [Fact]
    public async Task Publishing_over_http_takes_the_api_key_and_no_clients_token()
    {
        await using var host = await HostAsync(TransportMode.Auto);
        await using var heard = (await host.Server.SubscribeAsync<object>("/**")).GetAsyncEnumerator();
        foreach (var path in new[] { "/publish/open/1?", "/publish/?", "/control/notify?method=channels:open/1&" })
        {
            foreach (var (name, visitor) in s_callers)
            {
                var item = new Dictionary<string, object> { ["channel"] = "open/1", ["json-object"] = new { name } };
                using var request = new HttpRequestMessage(HttpMethod.Post, path + visitor.Query.TrimStart('?'))
                {
                    Content = JsonContent.Create(new { items = new[] { item }, @event = name, attributes = new { } }),
                };
                Array.ForEach(visitor.Headers, header => request.Headers.Add(header.Name, header.Value));
                using var response = await host.Http.SendAsync(request);
                Assert.True(name == "the API key" ? response.IsSuccessStatusCode : (int)response.StatusCode is 401 or 403, $"{name} at {path}");
            }

            Assert.Contains("the API key", $"{(await heard.NextAsync()).Data}");
        }
    }

    [Theory, ClassData(typeof(EveryClientDoor))]
    public async Task A_connection_ends_with_its_token(Door door, TransportMode carrier)
    {
        await using var host = await HostAsync(carrier);
        var visitor = Visitor.Bearing(TestTokens.Sign(new { sub = "ann", exp = _time.In(20) }));
        using var listener = await Listener.OpenAsync(host, door, "/rooms/1", visitor);

        _time.Advance(TimeSpan.FromSeconds(20));
        await host.Server.PublishAsync("/rooms/1", 1);

        var end = await listener.NextAsync();
        var expected = door switch
        {
            Door.BayeuxSocket or Door.Room or Door.SocketIoSocket => "!4001",
            Door.Sse => "!close",
            Door.Stream => "!broken off",
            Door.SocketIoPolling => SocketIoVisit.Closed,
            _ => "!401",
        };
        AssertBegins(expected, end);
        Assert.True(door is Door.Stream or Door.SocketIoPolling || end.Contains("The token has expired", StringComparison.Ordinal), end);
        await AssertTurnedAwayAsync(host, door, visitor, 401, "The token has expired", closeCode: 4001);
    }

    [Theory, ClassData(typeof(EveryClientDoor))]
    public async Task Connections_at_any_door_count_towards_the_same_caps(Door door, TransportMode carrier)
    {
        const string Over = "There would be more connections than limits.";
        await using var host = await HostAsync(carrier, options =>
            (options.Limits.MaxConnectionsPerUser, options.Limits.MaxConnectionsPerAddress, options.Limits.MaxConnections) = (2, 3, 4));
        static Visitor From(int last) => new("", ("X-Forwarded-For", $"203.0.113.{last}"));

        var leaving = await Listener.OpenAsync(host, Door.Sse, "/open/1", Visitor.Bearing(s_ann));
        await Listener.OpenAsync(host, door, "/open/1", Visitor.Bearing(s_ann));
        await AssertTurnedAwayAsync(host, door, Visitor.Bearing(s_ann), 429, Over + "maxConnectionsPerUser (2)", closeCode: 1013);
        await Listener.OpenAsync(host, Door.Stream, "/open/1", Visitor.Anonymous);
        await AssertTurnedAwayAsync(host, door, Visitor.Anonymous, 429, Over + "maxConnectionsPerAddress (3)", closeCode: 1013);
        await Listener.OpenAsync(host, Door.BayeuxPolling, "/open/1", From(1));
        await AssertTurnedAwayAsync(host, door, From(2), 429, Over + "maxConnections (4)", closeCode: 1013);

        leaving.Dispose();

        // On an event loop the raw stream counts as a socket.
        await Deadline.UntilAsync(() => host.OpenSessions().Length == 3 && host.OpenSockets <= (carrier == TransportMode.Portable ? 1 : 2));
        await AssertHearsAsync(host, door, "/open/1", Visitor.Bearing(s_ann));
    }

    [Theory, ClassData(typeof(EveryClientDoor))]
    public async Task Origins_and_https_are_checked(Door door, TransportMode carrier)
    {
        await using var host = await HostAsync(carrier, options => (options.AllowedOrigins, options.RequireHttps) = (["https://app.example"], true));
        var (https, cookie, listed) = (("X-Forwarded-Proto", "https"), ("Cookie", $"jwt={s_ann}"), ("Origin", "https://app.example"));

        await AssertTurnedAwayAsync(host, door, new("", cookie, listed), 403, "This server is set to requireHttps", isBeforeConnect: true);
        await AssertTurnedAwayAsync(host, door, new("", https, ("Origin", "https://other.example")), 403, "The origin of this page is not in", isBeforeConnect: true);
        await AssertHearsAsync(host, door, "/users/ann", new("", https, cookie, listed));
    }

    [Theory, ClassData(typeof(EveryClientDoor))]
    public async Task A_channel_token_a_hook_and_the_callback_are_each_heeded(Door door, TransportMode carrier)
    {
        await using var backend = await ScriptedBackend.StartAsync();
        await using var host = await StartAsync(
            [],
            carrier == TransportMode.Auto ? Via.NativeSocket : Via.PortableSocket,
            options: options =>
            {
                options.ChannelTokens = new() { Secret = "secret" };
                options.Callback = new() { Url = backend.Url, Secret = "s", Timeout = Deadline.Limit };
            },
            belfry: belfry => belfry.OnIncoming(context =>
            {
                if (context.Subscriptions is ["/by/hook"])
                {
                    context.Allow();
                }

                return default;
            }));
        var signed = Visitor.Anonymous with { ChannelToken = "5a35ee204e9c683f2e5c1a6bbedd7c3b3b9b30a0af12d87398ddff5085e2c29f" };

        await AssertHearsAsync(host, door, "/users/42", signed);
        await AssertHearsAsync(host, door, "/by/hook", Visitor.Anonymous);
        using var other = await Listener.OpenAsync(host, door, "/users/43", signed);
        AssertBegins(Refusal(door, '-'), await other.NextAsync());
        backend.Answer("""{"error":"Banned"}""");
        await AssertTurnedAwayAsync(host, door, signed, 403, "Banned");
        backend.GoDown();
        await AssertTurnedAwayAsync(host, door, signed, 503, "The backend did not answer", closeCode: 1011);
    }

    [Theory, InlineData(Door.BayeuxSocket), InlineData(Door.BayeuxPolling), InlineData(Door.Room)]
    [InlineData(Door.SocketIoSocket), InlineData(Door.SocketIoPolling)]
    public async Task Schemas_and_the_publish_rate_hold(Door door)
    {
        var rule = Rule("/a", Users, Users);
        rule.SchemaJson = """{"maximum":1}""";
        await using var host = await HostAsync(TransportMode.Auto, options => (options.Channels, options.Limits.MaxPublishRate) = ([rule], 2));
        var ann = Visitor.Bearing(s_ann);

        Assert.Equal("ok", await PublishAsync(host, door, "/a", ann, 1));
        AssertBegins($"!{(door == Door.Room ? 1008 : 400)} The data does not fit the schema", await PublishAsync(host, door, "/a", ann, 2));
        AssertBegins($"!{(door == Door.Room ? 1013 : 429)} Publishing faster than", await PublishAsync(host, door, "/a", ann, 1));
    }

    // A Bayeux client that is forbidden one channel keeps its socket, and Bayeux's 401 is kept for the client itself.
    private static string Refusal(Door door, char verdict) => (door, verdict) switch
    {
        (Door.BayeuxSocket or Door.Room, 'x') => "!1008 The token is not signed",
        (_, 'x') => "!401 The token is not signed",
        (Door.Room, _) => "!1008 Forbidden channel",
        (Door.BayeuxSocket or Door.BayeuxPolling or Door.SocketIoSocket or Door.SocketIoPolling, _) or (_, '-') => "!403 Forbidden channel",
        _ => "!401 Forbidden channel. It needs a token",
    };

    private static void AssertBegins(string expected, string actual, string scene = "") =>
        Assert.True(actual.StartsWith(expected, StringComparison.Ordinal), $"{scene}: expected {expected}, and got {actual}");

    private static async Task AssertTurnedAwayAsync(
        TestHost host, Door door, Visitor visitor, int status, string cause, int closeCode = 1008, bool isBeforeConnect = false)
    {
        using var listener = await Listener.OpenAsync(host, door, "/open/1", visitor);
        var heard = await listener.NextAsync();

        // Socket.IO has a connect error for what is final, once there is a transport. What may pass closes that.
        var mayPass = status is 429 or 503;
        var isClosed = door is Door.BayeuxSocket or Door.Room || (door == Door.SocketIoSocket && (mayPass || isBeforeConnect));
        if (door != Door.SocketIoPolling || !mayPass || heard != SocketIoVisit.Closed)
        {
            AssertBegins($"!{(isClosed ? closeCode : status)} {cause}", heard);
        }
    }

    private static async Task AssertHearsAsync(TestHost host, Door door, string channel, Visitor visitor)
    {
        using var listener = await Listener.OpenAsync(host, door, channel, visitor);
        await host.Server.PublishAsync(channel, 1);
        Assert.Equal("1", await listener.NextAsync());
    }

    private static async Task<string> PublishAsync(TestHost host, Door door, string channel, Visitor visitor, int data)
    {
        if (door == Door.Room)
        {
            using var room = await RoomClient.OpenAsync(host, visitor.Url("/ws", channel), visitor.Headers);
            await room.SendAsync($"{data}");
            return await Listener.NextAsync(room) is ['!', ..] refusal ? refusal : "ok";
        }

        if (door is Door.SocketIoSocket or Door.SocketIoPolling)
        {
            using var visit = await SocketIoVisit.BeginAsync(host, door, visitor);
            return await visit.RequestAsync(channel, data) ?? "ok";
        }

        var client = await visitor.BayeuxAsync(host, door == Door.BayeuxSocket ? Via.NativeSocket : Via.LongPolling);
        return await Listener.CallAsync(client, new { channel, data }) ?? "ok";
    }

    private Task<TestHost> HostAsync(TransportMode carrier, Action<BelfryOptions>? options = null) =>
        StartAsync(s_rules, carrier == TransportMode.Auto ? Via.NativeSocket : Via.PortableSocket, _time, options);
}
