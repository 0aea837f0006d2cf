using System.Buffers.Text;
using System.Text;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.AspNetCore.Control;
using Belfry.Tests.Support;
using static Belfry.Tests.AspNetCore.Api.ApiCalls;

namespace Belfry.Tests.AspNetCore.Accounts;

public sealed class TokenRouteTests : TwoNodes
{
    private const string Update = "PUT /auth/update-jwt-secret";

    [Fact]
    public async Task A_token_is_tested_from_a_header_or_a_trusted_pages_cookie()
    {
        var token = Token(new { sub = "al" });
        var (cookie, foreign) = (("Cookie", $"jwt={token}"), ("Origin", "https://other.example"));

        (await Near.CallAsync("GET /auth/test-jwt", null, Bearer(token), foreign)).AssertIs("""{"msg":"Authenticated with jwt"}""");
        (await Near.CallAsync("GET /auth/test-jwt", null, NoKey, cookie)).AssertOk();
        (await Near.CallAsync("GET /auth/test-jwt", null, NoKey, cookie, foreign)).AssertRefused(401, "missing");
        (await Near.CallAsync("GET /auth/test-jwt", null, Bearer(Token(new { sub = "al", exp = 1 })))).AssertRefused(401, "expired");
        (await Near.CallAsync("GET /auth/test-jwt")).AssertRefused(401, "not a JWT");
    }

    [Fact]
    public async Task A_new_secret_ends_the_old_ones_sessions_on_every_node()
    {
        var client = await Far.JoinAsAsync("al");

        (await Near.CallAsync(Update, """{"secret":"next-secret"}""")).AssertOk();

        Assert.Equal(4001, (await client.ClosedAsync()).Code);
        Assert.Equal((401, 200), (await StatusAsync(Secret), await StatusAsync("next-secret")));
        Assert.DoesNotContain(Near.Logs.Entries.Concat(Far.Logs.Entries), entry => entry.Message.Contains("next-secret"));
    }

    [Theory]
    [InlineData("3600")]
    [InlineData("\"1h\"")]
    public async Task The_old_secret_can_be_kept_for_a_time(string keep)
    {
        var client = await Far.JoinAsAsync("al");

        (await Near.CallAsync(Update, $$"""{"secret":"next","keepOldFor":{{keep}}}""")).AssertOk();
        Time.Advance(TimeSpan.FromMinutes(59));
        await client.AssertNoReplyAsync();
        Assert.Equal((200, 200), (await StatusAsync(Secret), await StatusAsync("next")));

        Time.Advance(TimeSpan.FromMinutes(2));
        Assert.Equal(4001, (await client.ClosedAsync()).Code);
        Assert.Equal(401, await StatusAsync(Secret));
    }

    [Fact]
    public async Task A_secret_that_cannot_be_used_changes_nothing()
    {
        var keyInBase64 = "base64:" + Base64Url.EncodeToString(Encoding.UTF8.GetBytes(Key));

        (await Near.CallAsync(Update, """{"secret":"mine"}""", NoKey)).AssertRefused(401, "API key");
        (await Near.CallAsync(Update, $$"""{"secret":"{{Key}}"}""")).AssertRefused(400, "different from the API key");
        (await Near.CallAsync(Update, $$"""{"secret":"{{keyInBase64}}"}""")).AssertRefused(400, "different from the API key");
        (await Near.CallAsync(Update, """{"secret":""}""")).AssertRefused(400, "secret must be");
        (await Near.CallAsync(Update, """{"secret":"base64:!"}""")).AssertRefused(400, "base64");
        (await Near.CallAsync(Update, """{"secret":"base64:AAAA"}""")).AssertRefused(400, "zero bytes");
        foreach (var keep in new[] { "-1", "\"soon\"", "1e30", "\"9999999d\"" })
        {
            (await Near.CallAsync(Update, $$"""{"secret":"next","keepOldFor":{{keep}}}""")).AssertRefused(400, "keepOldFor must be");
        }

        Assert.Equal(200, await StatusAsync(Secret));
    }

    [Fact]
    public async Task Renewing_prolongs_only_that_users_sessions_with_that_token()
    {
        var now = Time.GetUtcNow().ToUnixTimeSeconds();
        var previous = Token(new { sub = "al", exp = now + 60 });
        var renewed = await Far.SocketAsync(Bearer(previous)).JoinAsync();
        var otherDevice = await Far.SocketAsync(Bearer(Token(new { sub = "al", exp = now + 61 }))).JoinAsync();

        (await RenewAsync(Token(new { sub = "al" }, "forged"))).AssertRefused(401, "not signed");
        (await RenewAsync(Token(new { sub = "bo" }))).AssertIs("""{"msg":"Renewed","connections":0}""");
        (await RenewAsync(Token(new { exp = now + 600 }))).AssertIs("""{"msg":"Renewed","connections":0}""");
        (await RenewAsync(Token(new { sub = "al", exp = now + 600 }))).AssertIs("""{"msg":"Renewed","connections":1}""");

        Time.Advance(TimeSpan.FromSeconds(100));
        Assert.Equal(4001, (await otherDevice.ClosedAsync()).Code);
        await renewed.AssertNoReplyAsync();
        Time.Advance(TimeSpan.FromSeconds(501));
        Assert.Equal(4001, (await renewed.ClosedAsync()).Code);

        Task<ApiReply> RenewAsync(string token) => Near.CallAsync("POST /auth/renew", $$"""{"previous":"{{previous}}"}""", Bearer(token));
    }

    [Fact]
    public async Task A_server_that_takes_no_tokens_says_so()
    {
        await using var host = await StartAsync(options: options => options.Tokens.Secret = null);

        (await host.CallAsync("GET /auth/test-jwt", null, Bearer(Token(new { sub = "al" })))).AssertRefused(401, "takes no tokens");
        (await host.CallAsync(Update, """{"secret":"first"}""")).AssertRefused(400, "takes no tokens");
    }

    private async Task<int> StatusAsync(string secret) =>
        (await Far.CallAsync("GET /auth/test-jwt", null, Bearer(Token(new { sub = "al" }, secret)))).Status;
}
