using System.Buffers.Binary;
using System.Text.Json;
using Belfry.Accounts;
using Belfry.Engines;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;
using static Belfry.Tests.AspNetCore.Api.ApiCalls;

namespace Belfry.Tests.AspNetCore.Accounts;

public sealed class AccountTests : IAsyncLifetime
{
    private const string Password = "correct horse";

    private readonly FakeTimeProvider _time = new();
    private TestHost _host = null!;

    public async ValueTask InitializeAsync() => _host = await StartAsync(_time, options =>
        (options.Accounts.Enabled, options.Tokens.Secret, options.Tokens.Issuer, options.Tokens.Audience) = (true, null, "us", "them"));

    public ValueTask DisposeAsync() => _host.DisposeAsync();

    [Fact]
    public async Task Nobody_can_register_unless_accounts_are_on()
    {
        await using var host = await StartAsync();

        Assert.Equal(404, (await host.CallAsync("POST /auth/register", "{}")).Status);
        Assert.Equal(404, (await host.CallAsync("POST /auth/login", "{}")).Status);
    }

    [Fact]
    public async Task A_login_gives_a_token_and_a_cookie_for_a_random_id_that_expire()
    {
        var registered = (await PostAsync("register", "Al")).AssertOk().Json;
        var login = (await PostAsync("login", "aL")).AssertOk();
        var (id, token) = (registered.Text("userId"), login.Json.Text("token")!);

        Assert.Equal("Al", registered.Text("newUsername"));
        Assert.Matches("^acct_[0-9a-f]{32}$", id);
        login.AssertIs($$"""{"msg":"Logged in.","token":"{{token}}","userId":"{{id}}","expiresAt":"2000-01-02T00:00:00.000Z"}""");
        Assert.Equal($"jwt={token}; max-age=86400; path=/; samesite=lax; httponly", login.Header("Set-Cookie"));
        Assert.Contains("secure", (await PostAsync("login", "al", Password, ("X-Forwarded-Proto", "https"))).Header("Set-Cookie"));
        Assert.StartsWith("jwt=; expires=Thu, 01 Jan 1970", (await _host.CallAsync("POST /auth/logout")).Header("Set-Cookie"));

        var client = await _host.SocketAsync(("Cookie", $"jwt={token}")).JoinAsync();
        (await _host.CallAsync("GET /control/search/users")).AssertIs($"""["{id}"]""");
        (await _host.CallAsync("GET /control/search/users", null, Bearer(token))).AssertRefused(401, "API key");
        _time.Advance(TimeSpan.FromHours(24.1));
        Assert.Equal(4001, (await client.ClosedAsync()).Code);
        Assert.DoesNotContain(_host.Logs.Entries, entry => entry.Message.Contains(token) || entry.Message.Contains(Password));
    }

    [Fact]
    public async Task A_taken_name_keeps_its_password_which_is_stored_as_a_slow_hash()
    {
        (await PostAsync("register", "al")).AssertOk();

        (await PostAsync("register", "AL", "another password")).AssertRefused(400, "taken");

        var (wrong, unknown) = (await PostAsync("login", "al", "another password"), await PostAsync("login", "constructor"));
        Assert.Equal((401, 401, wrong.Text), (wrong.Status, unknown.Status, unknown.Text));
        (await PostAsync("login", "al")).AssertOk();
        var stored = Wire.Parse((await _host.Services.GetRequiredService<IEngine>().Records.GetAsync("accounts", "al"))!);
        Assert.Equal(["id", "username", "passwordHash", "version"], stored.EnumerateObject().Select(member => member.Name));
        Assert.Equal(210_000, BinaryPrimitives.ReadInt32BigEndian(stored.GetProperty("passwordHash").GetBytesFromBase64().AsSpan(5)));
    }

    [Fact]
    public async Task A_login_just_after_a_revocation_works()
    {
        var id = (await PostAsync("register", "al")).Json.Text("userId");
        var before = (await PostAsync("login", "al")).Json.Text("token")!;
        (await _host.CallAsync($"POST /control/revoke?userId={id}")).AssertOk();

        _time.Advance(TimeSpan.FromMilliseconds(1));
        var after = (await PostAsync("login", "al")).Json.Text("token")!;

        (await _host.CallAsync("GET /auth/test-jwt", null, Bearer(before))).AssertRefused(401, "revoked");
        (await _host.CallAsync("GET /auth/test-jwt", null, Bearer(after))).AssertOk();
    }

    [Fact]
    public async Task Guessing_at_one_name_is_throttled_from_any_address()
    {
        (await PostAsync("register", "al")).AssertOk();
        for (var i = 0; i < LoginThrottle.PerName; i++)
        {
            Assert.Equal(401, (await PostAsync("login", "al", "a guess", ("X-Forwarded-For", $"203.0.113.{i}"))).Status);
        }

        var refused = await PostAsync("login", "AL");
        refused.AssertRefused(429, "for this username");
        Assert.Equal("12", refused.Header("Retry-After"));
        _time.Advance(TimeSpan.FromSeconds(12));
        (await PostAsync("login", "al")).AssertOk();
        (await PostAsync("login", "al")).AssertOk();
    }

    [Fact]
    public async Task One_address_or_ipv6_network_is_throttled_over_all_names()
    {
        for (var i = 0; i < LoginThrottle.PerAddress; i++)
        {
            Assert.Equal(400, (await PostAsync("register", $"name{i}", "short", ("X-Forwarded-For", $"2001:db8::{i}"))).Status);
        }

        (await PostAsync("login", "al", Password, ("X-Forwarded-For", "2001:db8::ffff"))).AssertRefused(429, "from this address");
        Assert.Equal(401, (await PostAsync("login", "al", Password, ("X-Forwarded-For", "2001:db8:1::1"))).Status);
    }

    [Fact]
    public async Task Unfit_names_short_passwords_and_other_sites_pages_are_refused()
    {
        foreach (var name in new[] { "", " al", "a\nl", "a\u200bl", new string('a', 65) })
        {
            (await PostAsync("register", name)).AssertRefused(400, "username must be");
        }

        (await PostAsync("register", "al", "1234567")).AssertRefused(400, "password must be 8 to 1024");
        (await PostAsync("register", "al", Password, ("Origin", "https://other.example"))).AssertRefused(403, "allowedOrigins");
        (await PostAsync("login", "al", Password, ("Sec-Fetch-Site", "cross-site"))).AssertRefused(403, "allowedOrigins");
    }

    private Task<ApiReply> PostAsync(string route, string username, string password = Password, params (string, string)[] headers) =>
        _host.CallAsync($"POST /auth/{route}", JsonSerializer.Serialize(new { username, password }), [NoKey, .. headers]);
}
