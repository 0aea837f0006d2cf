using System.Net.Http.Json;
using System.Text.Json;
using Belfry.Tests.Core.Access;
using Belfry.Tests.Support;

namespace Belfry.Tests.Server;

public sealed class AccessConfigurationTests
{
    private const string GemSecret = "the-gem-secret-that-no-log-may-show";
    private const string HookSecret = "dGhlLXNpZ25pbmctc2VjcmV0";

    [Fact]
    public async Task A_full_configuration_works_and_even_trace_logs_show_no_secret()
    {
        await using var backend = await ScriptedBackend.StartAsync();
        using var folder = new TemporaryFolder();
        folder.Write("message.schema.json", """{"required":["text"]}""");
        folder.Write("belfry.json", $$"""
            {
              "bayeux": { "mounts": ["/faye"], "timeout": 45 },
              "channels": [   // the first match decides; a channel that matches no rule is closed to clients
                { "match": "/news/**",      "subscribe": "anyone", "publish": "server", "history": { "count": 1000, "age": "24h" } },
                { "match": "/rooms/*",      "subscribe": "users",  "publish": "users",  "presence": true, "schema": "message.schema.json" },
                { "match": "/users/{user}", "subscribe": "users" },
                { "match": "/orders/**",    "subscribe": "token",  "publish": "token" },
                { "match": "/prices/*",     "subscribe": "anyone", "whenSlow": "keepLatest" }
              ],
              "privatePub": { "secretToken": "{{GemSecret}}", "signatureExpiration": "1h" },
              "webhooks": { "url": "{{backend.Url}}belfry", "secret": "whsec_{{HookSecret}}", "events": ["join", "leave"], "leaveGrace": "5s" }
            }
            """);
        (string, string)[] variables =
        [
            ("BELFRY_Tokens__Secret", TestTokens.Secret), ("BELFRY_ApiKey", Guarded.ApiKey), ("BELFRY_LogLevel", "trace"),
            ("BELFRY_Callback__Url", $"{backend.Url}ask"), ("BELFRY_Callback__Secret", $"whsec_{HookSecret}"), ("BELFRY_Callback__Timeout", "60"),
        ];
        var listing = BelfryProcess.RunAsync(folder, ["check-config"], variables);
        await using var server = await BelfryProcess.ServeAsync(folder, ["--open"], variables);
        var (token, forged) = (TestTokens.Sign(new { sub = "ann", subscribe = "/orders/1" }), TestTokens.Sign(new { sub = "ann" }, [1]));
        using var http = new HttpClient { Timeout = Deadline.Limit };
        using var ann = new BayeuxSocketClient();
        await ann.OpenAsync(new Uri($"ws://{server.Url.Authority}/faye?token={token}"), ("Cookie", $"jwt={token}"));

        await ann.JoinAsync("/news/**", "/rooms/a", "/users/ann", "/orders/1", "/prices/*");
        List<JsonElement> refusals =
        [
            await ann.SubscribeAsync("/users/bob"), await ann.SubscribeAsync("/orders/2"), await ann.SubscribeAsync("/other"),
            await ann.PublishAsync("/news/a", "0"), await ann.PublishAsync("/rooms/a", "{}"), await PostAsync(new { token = forged }),
        ];
        (await ann.PublishWithAsync("/rooms/a", new { text = "hi" }, new { token })).AssertSuccess();
        (await PostAsync(new { private_pub_token = GemSecret })).AssertSuccess();
        backend.GoDown();
        refusals.Add(await ann.SubscribeWithAsync("/rooms/b", new { token }));
        JsonElement[] deliveries = [await ann.NextDeliveryAsync(), await ann.NextDeliveryAsync()];
        backend.Answer("");
        await ann.CloseAsync();
        await server.SignalAsync("TERM");

        Assert.DoesNotContain(refusals, BayeuxExt.Succeeded);
        deliveries[0].AssertIs("""{"channel":"/rooms/a","data":{"text":"hi"},"ext":{"user":"ann"}}""");
        Assert.NotNull(deliveries[1].GetProperty("ext").Text("position"));
        Assert.Matches("Open to +those let in by the ", server.Banner);
        var shown = $"{await server.WaitForExitAsync()} {await listing} {string.Concat(refusals.Concat(deliveries))}";
        Assert.Contains("the callback failed", shown);
        Assert.Equal(0, (await listing).ExitCode);
        Assert.All(
            [TestTokens.Secret, Guarded.ApiKey, GemSecret, HookSecret, token.Split('.')[2], forged.Split('.')[2]],
            secret => Assert.DoesNotContain(secret, shown));

        async Task<JsonElement> PostAsync(object ext)
        {
            using var response = await http.PostAsJsonAsync(server.Url, new { channel = "/news/a", data = 1, ext });
            return Wire.Messages(await response.Content.ReadAsStringAsync())[0];
        }
    }
}
