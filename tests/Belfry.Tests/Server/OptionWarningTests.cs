using Belfry.Configuration;
using Belfry.Tests.Support;
using Microsoft.Extensions.Logging;

namespace Belfry.Tests.Server;

/// <summary>Providers' addresses go only to the validator, which reads their text and fetches nothing.</summary>
public sealed class OptionWarningTests
{
    private const string Firebase = "https://www.googleapis.com/service_accounts/v1/jwk/securetoken@system.gserviceaccount.com";
    private const string Microsoft = "https://login.microsoftonline.com/common/discovery/v2.0/keys";
    private const string Plain = "plain-text-that-no-log-may-show";

    [Theory]
    [InlineData(Firebase, null, "Firebase")]
    [InlineData("https://www.googleapis.com/robot/v1/metadata/jwk/securetoken%40system.gserviceaccount.com", null, "Firebase")]
    [InlineData("https://www.googleapis.com/oauth2/v3/certs", "https://accounts.google.com", "Google")]
    [InlineData("https://WWW.googleapis.com.:443/oauth2/v2/certs/?a=b", null, "Google")]
    [InlineData("https://appleid.apple.com/auth/keys", "https://appleid.apple.com", "Apple")]
    [InlineData(Microsoft, null, "Microsoft")]
    [InlineData(Microsoft, "https://login.microsoftonline.com/9188040d-6c67-4c5b-b112-36a304b66dad/v2.0", "Microsoft")]
    [InlineData("https://login.windows.net/Organizations/discovery/keys", null, "Microsoft")]
    public void Keys_that_a_provider_shares_among_its_customers_need_an_audience(string url, string? issuer, string provider)
    {
        var options = new BelfryOptions { Tokens = { JwksUrl = new(url), Issuer = issuer } };

        Assert.Matches($"^tokens.audience is needed: .* every {provider} customer", new BelfryOptionsValidator().Validate(null, options).FailureMessage);
        options.Tokens.Audience = "mine";
        Assert.True(new BelfryOptionsValidator().Validate(null, options).Succeeded);
        Assert.Empty(OptionWarnings.Of(options));
    }

    [Theory]
    [InlineData(Firebase, "https://securetoken.google.com/mine")]
    [InlineData(Microsoft, "https://login.microsoftonline.com/my-tenant/v2.0")]
    [InlineData("https://login.microsoftonline.com/my-tenant/discovery/v2.0/keys", null)]
    [InlineData("https://www.googleapis.com/service_accounts/v1/jwk/me@mine.iam.gserviceaccount.com", null)]
    [InlineData("https://appleid.apple.com.example/auth/keys", null)]
    public void Other_keys_without_an_audience_are_only_warned_of(string url, string? issuer)
    {
        var options = new BelfryOptions { Tokens = { JwksUrl = new(url), Issuer = issuer } };

        Assert.True(new BelfryOptionsValidator().Validate(null, options).Succeeded);
        Assert.StartsWith("tokens.jwksUrl is set without tokens.audience", Assert.Single(OptionWarnings.Of(options)));
    }

    [Theory, InlineData(Plain, 1), InlineData("whsec_a2V5IG9mIHR3ZW50eSBieXRlcyE=", 0)]
    public async Task An_embedding_host_logs_the_warnings_as_it_starts(string secret, int count)
    {
        await using var host = await TestHost.StartAsync(options: options => options.Callback = new() { Url = new("http://127.0.0.1:1"), Secret = secret });

        Assert.Equal(count, host.Logs.Entries.Count(entry => entry.Level == LogLevel.Warning && entry.Message.StartsWith("callback.secret", StringComparison.Ordinal)));
    }

    [Fact]
    public async Task The_executable_warns_at_the_start_and_in_check_config_and_shows_no_secret()
    {
        using var folder = new TemporaryFolder();
        folder.Write("belfry.json", $$"""
            {
              "tokens": { "jwksUrl": "http://127.0.0.1:1/keys" },
              "channels": [{ "match": "/**", "subscribe": "anyone" }, { "match": "/users/{user}", "subscribe": "users" }],
              "callback": { "url": "http://127.0.0.1:1/ask", "secret": "{{Plain}}" },
              "webhooks": { "url": "http://127.0.0.1:1/told", "secret": "{{Plain}}" },
              "rpc": { "url": "http://127.0.0.1:1/call", "secret": "{{Plain}}", "methods": [{ "name": "add" }] }
            }
            """);
        var check = BelfryProcess.RunAsync(folder, ["check-config"]);
        var strict = BelfryProcess.RunAsync(folder, ["check-config", "--strict"]);
        await using var server = await BelfryProcess.ServeAsync(folder);
        await server.SignalAsync("TERM");

        Assert.Equal((0, 1), ((await check).ExitCode, (await strict).ExitCode));
        Assert.Contains("has 5 warnings, and --strict allows none", (await strict).Error);
        foreach (var shown in new[] { $"{await check}", $"{server.Banner}{await server.WaitForExitAsync()}" })
        {
            Assert.All(["can never match", "tokens.jwksUrl is set without", "callback.secret does not", "webhooks.secret does not", "rpc.secret does not"],
                warning => Assert.Contains(warning, shown));
            Assert.DoesNotContain(Plain, shown);
        }
    }

    [Fact]
    public async Task The_executable_signs_nobody_in_itself_so_it_warns_of_a_rule_for_users()
    {
        using var folder = new TemporaryFolder();
        folder.Write("belfry.json", """{ "channels": [{ "match": "/a", "subscribe": "users" }] }""");
        await using var server = await BelfryProcess.ServeAsync(folder);
        await server.SignalAsync("TERM");

        Assert.Contains("no way to sign in is configured", $"{server.Banner}{await server.WaitForExitAsync()}");
    }

    [Fact]
    public void The_executables_list_has_what_the_start_says_of_redis()
    {
        using var folder = new TemporaryFolder();

        var warnings = folder.LoadConfiguration(("BELFRY_Redis__Address", "redis://127.0.0.1:1?db=2"), ("BELFRY_Redis__Timeout", "20ms")).Warnings;

        Assert.Equal(["redis.address", "redis.timeout"], warnings.Select(BelfryOptionsValidator.KeyOf));
    }
}
