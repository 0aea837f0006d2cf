using System.Net.Http.Json;
using System.Text.Json;
using Belfry.Server.Commands;
using Belfry.Server.Explaining;
using Belfry.Tests.Core.Access;
using Belfry.Tests.Redis;
using Belfry.Tests.Support;

namespace Belfry.Tests.Server;

/// <summary>Holds <c>belfry explain</c> against what the real server says to a real client.</summary>
public sealed class ExplainTests(RedisServer redis) : IClassFixture<RedisServer>, IDisposable
{
    private const string Keys = $$"""
        "apiKey": "{{Guarded.ApiKey}}", "tokens": { "secret": "{{TestTokens.Secret}}" }
        """;

    private const string Rules = """
        "channels": [
          { "match": "/users/{user}", "subscribe": "users" },
          { "match": "/users/*", "publish": "users" },
          { "match": "/news/staff/**", "subscribe": "users" },
          { "match": "/news/**", "subscribe": "anyone", "history": { "count": 5 } },
          { "match": "/orders/**", "subscribe": "token", "publish": "token" },
          { "match": "/links/*", "subscribe": "anyone", "publish": "anyone", "byNameOnly": true },
          { "match": "/inbox/{user}", "subscribe": "users" }
        ]
        """;

    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public async Task It_agrees_with_the_server_on_rules_wildcards_claims_and_bad_tokens()
    {
        await using var server = await ServeAsync($"{Keys}, {Rules}");
        string[] channels =
        [
            "/users/ann", "/users/a.b", "/users/a~2Eb", "/users/*", "/news/a", "/news/**", "/news/staff/a", "/orders/1", "/orders/2/a", "/orders/2/*",
            "/orders/**", "/inbox/ann", "/links/a", "/links/*", "/**", "/none", "/a/*/b", "/service/a", "/service/rpc", "/service/rpc/none",
        ];
        (string? User, string? Token)[] clients =
        [
            (null, null), ("ann", null), ("a.b", null),
            (null, TestTokens.Sign(new { sub = 7, subscribe = "/orders/2/*", publish = "orders/1" })),
            (null, TestTokens.Sign(new { subscribe = "/orders/**" })),
            (null, TestTokens.Sign(new { sub = "ann", exp = 1 })),
            (null, TestTokens.Sign(new { sub = "ann", nbf = TimeProvider.System.In(3600) })),
            (null, TestTokens.Sign(new { sub = "ann" }, [1])),
            (null, "not-a-token"),
        ];

        HashSet<string> met = [];
        foreach (var (user, token) in clients)
        {
            met.UnionWith(await AssertAgreesAsync(server, channels, user, token));
        }

        Assert.Superset(
            new HashSet<string>
            {
                Answer.Allowed, "Forbidden channel. It belongs to another user", "Forbidden channel. The token does not list it",
                "Forbidden channel. Its rule allows no wildcard", "Forbidden channel. It needs a token that names a user", "Unknown method",
                "The token has expired", "The token is not valid yet", "The token is not signed with a known key", "Invalid channel",
            },
            met);
        Assert.Contains((await ExplainAsync("/news/**")).Notes, note => note.Names is ["/news/staff/**"]);
        Assert.Contains((await ExplainAsync("/users/a.b", "a.b")).Notes, note => note.Names is ["/users/a~2Eb"]);
        var anothers = await ExplainAsync("users/ann", "bob");
        Assert.Equal("channels[1]", anothers.Rule?.Key);
        Assert.Contains(anothers.Notes, note => note.Names is ["/users/{user}"]);
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task It_sees_a_revocation_and_a_rotated_secret(bool inRedis)
    {
        const string Rotated = "the-secret-that-was-rotated-in-later";
        await using var server = await ServeAsync($"{Keys}, {Rules}" + (inRedis ? $$""", "redis": { "address": "{{redis.Address}}" }""" : ""));
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false }) { BaseAddress = server.Url, Timeout = Deadline.Limit };
        http.DefaultRequestHeaders.Authorization = new("Bearer", Guarded.ApiKey);
        var cancel = TestContext.Current.CancellationToken;
        (await http.PostAsync(new Uri("/control/revoke?userId=bob", UriKind.Relative), null, cancel)).EnsureSuccessStatusCode();
        (await http.PutAsJsonAsync("/auth/update-jwt-secret", new { secret = Rotated }, cancel)).EnsureSuccessStatusCode();
        var key = System.Text.Encoding.UTF8.GetBytes(Rotated);

        Assert.Contains("The token was revoked", await AssertAgreesAsync(server, ["/users/bob"], null, TestTokens.Sign(new { sub = "bob" }, key)));
        Assert.Contains("The token is not signed with a known key", await AssertAgreesAsync(server, ["/users/ann"], null, TestTokens.For("ann")));
        Assert.Contains(Answer.Allowed, await AssertAgreesAsync(server, ["/users/ann"], null, TestTokens.Sign(new { sub = "ann" }, key)));

        await server.SignalAsync("TERM");
        await server.WaitForExitAsync();
        var files = Directory.GetFiles(_folder.Root, "*", SearchOption.AllDirectories);
        Assert.Equal("The token was revoked", (await ExplainAsync("/a", token: TestTokens.Sign(new { sub = "bob" }, key))).Subscribe.Reason);
        Assert.Equal(files, Directory.GetFiles(_folder.Root, "*", SearchOption.AllDirectories));
    }

    [Fact]
    public async Task It_leaves_to_the_callback_just_what_the_server_does_and_does_not_ask_it()
    {
        await using var backend = await ScriptedBackend.StartAsync();
        await using var server = await ServeAsync(
            $$"""{{Keys}}, {{Rules}}, "callback": { "url": "{{backend.Url}}", "secret": "whsec_c2VjcmV0", "events": ["subscribe"], "timeout": 60 }""");

        var open = await ExplainAsync("/links/a");
        await AssertAgreesAsync(server, ["/orders/1", "/none"], "ann", null);

        Assert.Equal((new(Answer.Depends, "Allowed if the callback agrees"), new Answer(Answer.Allowed)), (open.Subscribe, open.Publish));
        Assert.Empty(backend.Requests);
        Assert.Equal([(null, null)], await AskAsync(server, ["/links/a"], null));
        backend.Answer("", 403);
        Assert.Equal([("403:The backend refused it", null)], await AskAsync(server, ["/links/a"], null));
    }

    [Fact]
    public async Task With_no_rules_it_tells_this_machine_from_others_and_says_that_tokens_are_ignored()
    {
        await using var server = await ServeAsync("");

        var explanation = await ExplainAsync("/a", token: "anything");

        Assert.Equal(new(Answer.Depends, "Allowed only from the server's own machine, since there are no rules"), explanation.Subscribe);
        Assert.Equal((explanation.Subscribe, null), (explanation.Publish, explanation.Rule));
        Assert.StartsWith("The server ignores tokens", Assert.Single(explanation.Notes).Text);
        Assert.Equal([(null, null)], await AskAsync(server, ["/a"], "anything"));
        var (subscribe, publish) = Assert.Single(await AskAsync(server, ["/a"], "anything", ("X-Forwarded-For", "192.0.2.1")));
        Assert.All([subscribe, publish], error => Assert.Contains("open to its own machine only", error));

        _folder.Write("belfry.json", """{ "open": true }""");
        Assert.Equal(Answer.Allowed, (await ExplainAsync("/a")).Publish.Verdict);
    }

    [Fact]
    public async Task The_command_warns_that_the_rule_which_was_meant_comes_too_late()
    {
        _folder.Write("belfry.json", $$"""{ {{Keys}}, "channels": [{ "match": "/users/*" }, { "match": "/users/{user}", "subscribe": "users" }] }""");

        var (exitCode, _, error) = await BelfryProcess.RunAsync(_folder, ["explain", "/users/ann", "--user", "ann"]);

        Assert.Equal(0, exitCode);
        Assert.StartsWith("Warning: channels[1] (\"/users/{user}\") can never match", error);
    }

    [Fact]
    public async Task The_command_takes_a_pasted_token_escapes_a_direction_mark_and_stores_nothing()
    {
        _folder.Write("belfry.json", $"{{ {Keys}, {Rules} }}");

        var both = BelfryProcess.RunAsync(_folder, ["explain", "/a", "--user", "a", "--token", "b"]);
        var outcome = await BelfryProcess.RunAsync(_folder, ["explain", "news/a", "--token", $" {TestTokens.For("ann\u202E\u001b[2J")}\n"]);

        Assert.Equal(
            """
            Channel    /news/a
            User       ann\u202E\u001B[2J
            Rule       channels[3] /news/**
                       subscribe: anyone, publish: server, history.count: 5
            Subscribe  Allowed
            Publish    Refused (403): Forbidden channel. Its rule leaves this to the server

            """,
            outcome.Output);
        Assert.Equal(0, outcome.ExitCode);
        Assert.Equal([_folder.PathOf("belfry.json")], Directory.GetFileSystemEntries(_folder.Root));
        Assert.Equal(new(1, "", "belfry: Give --user or --token, not both.\n"), await both);
    }

    /// <returns>For each channel, the code and cause of the errors of a subscribe and of a publish.</returns>
    private static async Task<List<(string? Subscribe, string? Publish)>> AskAsync(
        BelfryProcess server, string[] channels, string? token, params (string, string)[] headers)
    {
        using var client = new BayeuxSocketClient();
        await client.OpenAsync(new Uri($"ws://{server.Url.Authority}/faye"), headers);
        var unwelcome = ErrorOf(await client.GreetAsync(new { token, belfry = 1 }));
        List<(string?, string?)> errors = [];
        foreach (var channel in channels)
        {
            errors.Add((unwelcome ?? ErrorOf(await client.SubscribeAsync(channel)), unwelcome ?? ErrorOf(await client.PublishAsync(channel, "1"))));
        }

        return errors;

        static string? ErrorOf(JsonElement reply) => reply.Text("error")?.Split(':', 3) is [var code, _, var cause] ? $"{code}:{cause}" : null;
    }

    private Task<BelfryProcess> ServeAsync(string settings)
    {
        _folder.Write("belfry.json", $"{{ {settings} }}");
        return BelfryProcess.ServeAsync(_folder);
    }

    private Task<Explanation> ExplainAsync(string channel, string? user = null, string? token = null) =>
        ExplainCommand.ExplainAsync(_folder.LoadConfiguration(), channel, user, token);

    /// <returns>The verdicts and causes that were met.</returns>
    private async Task<List<string>> AssertAgreesAsync(BelfryProcess server, string[] channels, string? user, string? token)
    {
        List<string> met = [];
        foreach (var (channel, real) in channels.Zip(await AskAsync(server, channels, token ?? (user is null ? null : TestTokens.For(user)))))
        {
            var explained = await ExplainAsync(channel, user, token);
            Assert.Equal(
                (channel, real.Subscribe ?? Answer.Allowed, real.Publish ?? Answer.Allowed), (channel, Text(explained.Subscribe), Text(explained.Publish)));
            met.AddRange(explained.Subscribe.Reason ?? Answer.Allowed, explained.Publish.Reason ?? Answer.Allowed);
        }

        return met;

        static string Text(Answer answer) => answer.Verdict == Answer.Refused ? $"{answer.Code}:{answer.Reason}" : answer.Verdict;
    }
}
