using System.Text;
using Belfry.Server;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Core.Access;
using Belfry.Tests.Server;
using Belfry.Tests.Support;

namespace Belfry.Tests.Core.Configuration;

public sealed class SecretCheckTests : IDisposable
{
    private const string Good = "9c1f07be52a84d36b0e7f1a2c5d8e394";

    private static readonly string[] s_own =
    [
        "apiKey", "tokens.secret", "privatePub.secretToken", "renderSync.authToken", "channelTokens.secret", "callback.secret", "webhooks.secret", "rpc.secret",
    ];

    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("…"), InlineData(" ... "), InlineData("whsec_…"), InlineData("base64:…"), InlineData("<secret>"), InlineData("<your 256-bit key>")]
    [InlineData("${SECRET}"), InlineData("${jwt.secret}"), InlineData("${KEY:-dev}"), InlineData("prod-${API_KEY}"), InlineData("$TOKEN_SECRET")]
    [InlineData("$SECRET"), InlineData("$(cat key)"), InlineData("%API_KEY%"), InlineData("{{ .Values.key }}"), InlineData("${{ secrets.KEY }}")]
    [InlineData("<%= ENV['KEY'] %>"), InlineData("#{Key}#"), InlineData("<your-256-bit-secret>"), InlineData("<API_KEY_2>"), InlineData("[your secret]")]
    [InlineData("…secret…"), InlineData("â€¦")]
    public void A_placeholder_is_refused_in_every_secret(string placeholder) =>
        Assert.All([.. s_own, "redis.password", "redis.sentinelPassword", "certificate.password"], key =>
            Assert.StartsWith($"variable {VariableOf(key)}: {key} is a placeholder", Assert.Single(Refusals(key, placeholder))));

    [Theory]
    [InlineData("redis.address", "redis://:${REDIS_PASSWORD}@127.0.0.1:1"), InlineData("redis.address", "127.0.0.1:1,password=…")]
    [InlineData("otlp.headers", "a=b,x-api-key=…"), InlineData("otlp.headers", "Authorization=Bearer ${TOKEN}")]
    public void A_placeholder_is_refused_where_a_secret_is_part_of_a_value(string key, string value) =>
        Assert.Matches($"{key} has a .* placeholder", Assert.Single(Refusals(key, value)));

    [Theory]
    [InlineData("secret"), InlineData("changeme"), InlineData("$2b$10$abcdefghijklmnopqrstuv"), InlineData("$uperS3cret"), InlineData("$X9KQ2")]
    [InlineData("a${b}c"), InlineData("to be continued..."), InlineData("wait… what"), InlineData("<k3#9xQ>"), InlineData("<k3-9xQ>"), InlineData("[k3_9xQ]"), InlineData("%a9Bx%"), InlineData(" ")]
    public void Any_other_secret_starts(string secret) => Assert.All(s_own, key => Load(key, secret));

    [Theory]
    [InlineData("short", "is too short"), InlineData("  a-padded-one    ", "is too short")]
    [InlineData("please-change-me-to-something-long-and-random", "looks like an example"), InlineData("your-very-long-secret-key-for-signing", "looks like an example")]
    [InlineData("********************************", "looks like an example"), InlineData("00000000000000000000000000000000", "looks like an example")]
    public void A_weak_secret_is_warned_of_and_not_shown(string secret, string cause) => Assert.All(s_own, key =>
    {
        var warnings = Load(key, secret);
        Assert.Contains(warnings, warning => warning.StartsWith($"{key} {cause}", StringComparison.Ordinal));
        Assert.DoesNotContain(secret.Trim(), string.Concat(warnings).Replace("too short", ""));
    });

    [Fact]
    public void The_cure_for_a_placeholder_makes_a_secret_that_draws_no_warning() => Assert.Equal(
        s_own.Where(key => Load(key, Good).Count > 0), s_own.Where(key => Assert.Single(Refusals(key, "…")).Contains("echo whsec_")));

    [Fact]
    public void A_token_secret_is_measured_in_the_bytes_of_its_key()
    {
        Assert.Empty(Load("tokens.secret", Good));
        Assert.Single(Load("tokens.secret", Good[1..]));
        Assert.Empty(Load("tokens.secret", $"base64:{Convert.ToBase64String(Encoding.ASCII.GetBytes(Good))}\n"));
        Assert.Single(Load("tokens.secret", $"base64:{Good}"));
    }

    [Fact]
    public void Spaces_are_warned_of_only_where_they_count() => Assert.Equal(
        s_own[2..], s_own.Where(key => Load(key, Good + "\n").Any(warning => warning.StartsWith($"{key} has spaces", StringComparison.Ordinal))));

    [Theory, InlineData("{0}\n"), InlineData(" {0} \r\n"), InlineData("\uFEFF{0}\u00A0")]
    public async Task A_key_and_a_token_secret_work_with_and_without_the_spaces_around_them(string form)
    {
        var (key, secret) = (form.Replace("{0}", ApiCalls.Key), form.Replace("{0}", Good));
        await using var host = await ApiCalls.StartAsync(options: options => (options.ApiKey, options.Tokens.Secret, options.Channels) = (key, secret, [Guarded.Rule("/a")]));
        (string, string)[] backends = [.. new[] { key, ApiCalls.Key }.SelectMany(one => new[] { Basic(one), ApiCalls.Bearer(ApiCalls.Token(new { iss = "a" }, one)) })];

        foreach (var credential in backends.Append(ApiCalls.Bearer(ApiCalls.Key)).Append(Basic($" {ApiCalls.Key}\t")))
        {
            (await host.CallAsync("POST /publish/a", "1", credential)).AssertOk();
        }

        await host.SocketAsync(ApiCalls.Bearer(ApiCalls.Key)).JoinAsync("/a");
        Assert.Null(await host.ErrorOfAsync(ApiCalls.Token(new { sub = "al" }, secret)));
        Assert.Null(await host.ErrorOfAsync(ApiCalls.Token(new { sub = "al" }, Good)));
    }

    [Theory, InlineData(Good + "\n", Good), InlineData(Good + "\n", Good + " ")]
    public async Task Trimming_never_lets_a_users_token_pass_for_the_key(string key, string secret)
    {
        await using var host = await ApiCalls.StartAsync(options: options => (options.ApiKey, options.Tokens.Secret) = (key, secret));

        foreach (var bearer in new[] { Good, ApiCalls.Token(new { sub = "al" }, Good), ApiCalls.Token(new { sub = "al" }, secret) })
        {
            (await host.CallAsync("POST /publish/a", "1", ApiCalls.Bearer(bearer))).AssertRefused(401, "wrong");
        }

        Assert.Contains(host.Logs.Entries, entry => entry.Message.StartsWith("apiKey differs from tokens.secret only in", StringComparison.Ordinal));
    }

    [Fact]
    public async Task A_key_of_spaces_alone_is_not_the_empty_key()
    {
        await using var host = await ApiCalls.StartAsync(options: options => (options.ApiKey, options.Tokens.Secret) = (" ", "\n"));

        (await host.CallAsync("POST /publish/a", "1", Basic(""))).AssertRefused(401, "wrong");
        Assert.NotNull(await host.ErrorOfAsync(ApiCalls.Token(new { sub = "al" }, "")));
    }

    [Fact]
    public async Task A_placeholder_cannot_be_rotated_in()
    {
        await using var host = await ApiCalls.StartAsync();

        (await host.CallAsync("PUT /auth/update-jwt-secret", """{"secret":"…"}""")).AssertRefused(400, "placeholder");
        Assert.Null(await host.ErrorOfAsync(TestTokens.For("al")));
    }

    private static (string, string) Basic(string password) => ("Authorization", "Basic " + Convert.ToBase64String(Encoding.UTF8.GetBytes(":" + password)));

    private static string VariableOf(string key) => "BELFRY_" + key.Replace(".", "__");

    private IReadOnlyList<string> Refusals(string key, string secret) => Assert.Throws<StartupException>(() => Load(key, secret)).Problems;

    private IReadOnlyList<string> Load(string key, string secret)
    {
        (string, string)[] needed = key.Split('.')[0] switch
        {
            "callback" or "webhooks" => [(VariableOf(key).Replace("secret", "url"), "http://127.0.0.1:1")],
            "rpc" => [("BELFRY_Rpc__Methods", """[{"name":"add","url":"http://127.0.0.1:1"}]""")],
            "redis" when key != "redis.address" => [("BELFRY_Redis__Address", "127.0.0.1:1,serviceName=main")],
            "certificate" => [("BELFRY_Certificate__Path", "tls.pfx")],
            _ => [],
        };
        return _folder.LoadConfiguration([.. needed, (VariableOf(key), secret)]).Warnings;
    }
}
