using System.Buffers.Text;
using System.Security.Cryptography;
using System.Text.Json;
using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;
using static Belfry.Tests.Support.TestTokens;

namespace Belfry.Tests.Core.Access;

public sealed class JwksTests : IAsyncLifetime
{
    private const string UnknownKey = "401::The token is not signed with a known key";
    private const string NoKeys = "503::The keys to check the token with could not be fetched";
    private const string NotYet = "503::The key of the token has not been fetched yet. Try again";

    private static readonly object s_ann = new { sub = "ann" };

    private readonly FakeTimeProvider _time = new();
    private readonly ECDsa _old = ECDsa.Create(ECCurve.NamedCurves.nistP256);
    private readonly ECDsa _new = ECDsa.Create(ECCurve.NamedCurves.nistP256);
    private ScriptedBackend _issuer = null!;
    private TestHost _host = null!;

    public async ValueTask InitializeAsync()
    {
        _issuer = await ScriptedBackend.StartAsync();
        _host = await TestHost.StartAsync(time: _time, options: options => options.Tokens.JwksUrl = _issuer.Url);
        Serve(Jwk(_old, "old"));
    }

    public async ValueTask DisposeAsync()
    {
        await _host.DisposeAsync();
        await _issuer.DisposeAsync();
        _old.Dispose();
        _new.Dispose();
    }

    [Fact]
    public async Task An_unknown_key_is_fetched_but_at_most_every_five_seconds()
    {
        Assert.Null(await _host.ErrorOfAsync(Sign(s_ann, _old, "old")));
        Serve(Jwk(_new, "new"));

        Assert.Equal(NotYet, await _host.ErrorOfAsync(Sign(s_ann, _new, "new")));
        Assert.Single(_issuer.Requests);
        _time.Advance(TimeSpan.FromSeconds(5));

        Assert.Null(await _host.ErrorOfAsync(Sign(s_ann, _new, "new")));
        Assert.Equal(UnknownKey, await _host.ErrorOfAsync(Sign(s_ann, _old, "old")));
        Assert.Equal(2, _issuer.Requests.Count);
    }

    [Theory, InlineData("same"), InlineData(null)]
    public async Task A_key_that_is_replaced_under_the_same_id_or_none_is_fetched(string? kid)
    {
        Serve(Jwk(_old, kid));
        Assert.Null(await _host.ErrorOfAsync(Sign(s_ann, _old, kid)));
        Serve(Jwk(_new, kid));
        Assert.Null(await _host.ErrorOfAsync(Sign(s_ann, _new, kid)));
        Assert.Equal(UnknownKey, await _host.ErrorOfAsync(Sign(s_ann, _old, kid)));
        using var third = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        Serve(Jwk(third, kid));

        Assert.Equal(NotYet, await _host.ErrorOfAsync(Sign(s_ann, third, kid)));
        _time.Advance(TimeSpan.FromSeconds(5));
        Assert.Null(await _host.ErrorOfAsync(Sign(s_ann, third, kid)));
    }

    [Fact]
    public async Task Tokens_that_the_issuer_never_signed_cost_it_two_fetches_in_five_seconds_and_are_refused_for_good_after_the_next()
    {
        Assert.Null(await _host.ErrorOfAsync(Sign(s_ann, _old, "old")));
        var tokens = Enumerable.Range(0, 30).Select(number => Sign(s_ann, _new, (number % 3) switch { 0 => "old", 1 => null, _ => $"{number}" })).ToList();

        Assert.Equal(UnknownKey, await _host.ErrorOfAsync(tokens[0]));
        Assert.All(await Task.WhenAll(tokens.Skip(1).Select(_host.ErrorOfAsync)), error => Assert.Equal(NotYet, error));
        Assert.Equal(2, _issuer.Requests.Count);
        _time.Advance(TimeSpan.FromSeconds(5));

        Assert.All(await Task.WhenAll(tokens.Select(_host.ErrorOfAsync)), error => Assert.Equal(UnknownKey, error));
        Assert.InRange(_issuer.Requests.Count, 3, 4);
    }

    [Fact]
    public async Task An_idle_server_does_not_go_by_a_key_that_was_withdrawn_long_ago()
    {
        Assert.Null(await _host.ErrorOfAsync(Sign(s_ann, _old, "old")));
        Serve(Jwk(_new, "new"));

        _time.Advance(TimeSpan.FromHours(1));

        Assert.Equal(UnknownKey, await _host.ErrorOfAsync(Sign(s_ann, _old, "old")));
    }

    [Theory]
    [InlineData(""" "use":"sig","key_ops":["verify"],"alg":"ES256" """, null)]
    [InlineData(""" "key_ops":["sign"] """, null)]
    [InlineData(""" "alg":"ECDSA" """, null)]
    [InlineData(""" "alg":"ES384" """, UnknownKey)]
    [InlineData(""" "use":"enc" """, UnknownKey)]
    [InlineData(""" "key_ops":["deriveKey"] """, UnknownKey)]
    [InlineData(""" "alg":"ECDH-ES" """, UnknownKey)]
    public async Task A_key_is_used_only_for_what_it_says_that_it_is_for(string members, string? error)
    {
        _issuer.Answer($$"""{"keys":[{{JsonSerializer.Serialize(Jwk(_old, "old"))[..^1]}},{{members}}}]}""");

        Assert.Equal(error, await _host.ErrorOfAsync(Sign(s_ann, _old, "old")));
    }

    [Fact]
    public async Task An_algorithm_may_have_the_long_name_that_dotnet_issuers_write()
    {
        var header = new { alg = "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256", kid = "old" };

        Assert.Null(await _host.ErrorOfAsync(Assemble(header, s_ann, text => _old.SignData(text, HashAlgorithmName.SHA256))));
    }

    [Fact]
    public async Task Entries_that_cannot_be_read_and_a_byte_order_mark_do_not_spoil_the_set()
    {
        const string Odd = """
            null, 5, [], {}, {"kty":5}, {"kty":"OKP","crv":"Ed25519","x":"AA"}, {"kty":"RSA","kid":7,"n":1}, {"kty":"RSA","n":"","e":""},
            {"kty":"RSA","n":"AA","e":"AA"}, {"kty":"RSA","x5c":["!"]}, {"kty":"RSA","x5c":"AA"}, {"kty":"EC","key_ops":"verify"},
            {"kty":"EC","crv":"P-999","x":"AA","y":"AA"}, {"kty":"EC","crv":"P-256","x":"AA","y":"AA"}
            """;
        _issuer.Answer($$"""{{'\uFEFF'}}{"keys":[{{Odd}},{{JsonSerializer.Serialize(Jwk(_old, "old"))}}]}""");

        Assert.Null(await _host.ErrorOfAsync(Sign(s_ann, _old, "old")));
    }

    [Fact]
    public async Task A_withdrawn_key_stops_working_once_the_keys_are_old()
    {
        var token = Sign(s_ann, _old, "old");
        Assert.Null(await _host.ErrorOfAsync(token));
        Serve(Jwk(_new, "new"));

        _time.Advance(TimeSpan.FromMinutes(10));

        await RefusedAsync().InTime();

        async Task RefusedAsync()
        {
            while (await _host.ErrorOfAsync(token) != UnknownKey)
            {
            }
        }
    }

    [Fact]
    public async Task In_an_outage_known_keys_work_and_others_are_asked_to_come_back()
    {
        var client = await _host.SignInAsync(Sign(s_ann, _old, "old"));
        var token = Sign(s_ann, _new, "new");

        foreach (var (status, body) in
            new[]
            {
                (0, ""), (500, ""), (302, ""), (200, ""), (200, "<html>"), (200, "[]"), (200, "null"), (200, """{"error":"busy"}"""),
                (200, """{"keys":[]}"""), (200, """{"keys":{}}"""), (200, """{"keys":[{}]}"""),
            })
        {
            _issuer.Answer(body, status);
            _time.Advance(TimeSpan.FromSeconds(5));
            Assert.Equal(NoKeys, await _host.ErrorOfAsync(token));
            Assert.Null(await _host.ErrorOfAsync(Sign(s_ann, _old, "old")));
        }

        (await client.RenewAsync(token)).AssertSuccess();
        (await _host.Poller(Via.LongPolling, ("Cookie", $"jwt={token}")).GreetAsync()).AssertError(NoKeys);
        Serve(Jwk(_new, "new"));
        _time.Advance(TimeSpan.FromSeconds(5));
        Assert.Null(await _host.ErrorOfAsync(token));
    }

    [Fact]
    public async Task Rsa_keys_work_and_symmetric_or_broken_ones_are_passed_over()
    {
        using var rsa = RSA.Create(2048);
        var shared = RandomNumberGenerator.GetBytes(64);
        Serve(
            new { kty = "oct", k = Base64Url.EncodeToString(shared) },
            new { kty = "EC", kid = "broken", crv = "P-256", x = "!", y = "!" },
            new { kty = "RSA", kid = "rsa", use = "sig", n = Base64Url.EncodeToString(rsa.ExportParameters(false).Modulus), e = "AQAB" });

        Assert.Null(await _host.ErrorOfAsync(Sign(s_ann, rsa, "rsa")));
        Assert.Null(await _host.ErrorOfAsync(Sign(s_ann, rsa)));
        Assert.Equal(UnknownKey, await _host.ErrorOfAsync(Sign(s_ann, shared)));
    }

    private static object Jwk(ECDsa key, string? kid)
    {
        var point = key.ExportParameters(false).Q;
        return new { kty = "EC", kid, crv = "P-256", x = Base64Url.EncodeToString(point.X), y = Base64Url.EncodeToString(point.Y) };
    }

    private void Serve(params object[] keys) => _issuer.Answer(JsonSerializer.Serialize(new { keys }));
}
