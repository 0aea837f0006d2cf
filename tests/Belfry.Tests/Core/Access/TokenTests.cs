using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using Belfry.Tests.Server;
using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;
using static Belfry.Tests.Core.Access.Guarded;
using static Belfry.Tests.Support.TestTokens;

namespace Belfry.Tests.Core.Access;

public sealed class TokenTests
{
    private const string UnknownKey = "401::The token is not signed with a known key";

    private static readonly object s_ann = new { sub = "ann" };

    [Theory]
    [InlineData("s", "73")]
    [InlineData("clé", "636CC3A9")]
    [InlineData("base64:AP/+", "00FFFE")]
    [InlineData("base64:AP_-AQ", "00FFFE01")]
    public async Task A_secret_may_be_short_or_base64(string secret, string hex)
    {
        await using var host = await StartAsync([], options: options => options.Tokens.Secret = secret);

        foreach (var algorithm in new[] { "HS256", "HS384", "HS512" })
        {
            Assert.Null(await host.ErrorOfAsync(Sign(s_ann, Convert.FromHexString(hex), algorithm)));
            Assert.Equal(UnknownKey, await host.ErrorOfAsync(Sign(s_ann, Convert.FromHexString(hex + "01"), algorithm)));
        }
    }

    [Theory]
    [InlineData("rsa")]
    [InlineData("pkcs1")]
    [InlineData("ec")]
    [InlineData("certificate")]
    public async Task A_public_key_verifies_its_own_tokens_and_is_never_taken_for_a_secret(string form)
    {
        using var folder = new TemporaryFolder();
        using var rsa = RSA.Create(2048);
        using ECDsa ec = ECDsa.Create(ECCurve.NamedCurves.nistP256), stranger = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        using var certificate = new CertificateRequest("CN=issuer", ec, HashAlgorithmName.SHA256)
            .CreateSelfSigned(DateTimeOffset.UtcNow, DateTimeOffset.UtcNow.AddDays(1));
        var (pem, token) = form switch
        {
            "rsa" => (rsa.ExportSubjectPublicKeyInfoPem(), Sign(s_ann, rsa)),
            "pkcs1" => (rsa.ExportRSAPublicKeyPem(), Sign(s_ann, rsa, "any")),
            "ec" => (ec.ExportSubjectPublicKeyInfoPem(), Sign(s_ann, ec)),
            _ => (certificate.ExportCertificatePem(), Sign(s_ann, ec)),
        };
        folder.Write("key.pem", pem);
        await using var host = await TestHost.StartAsync(options: options => options.Tokens.PublicKey = folder.PathOf("key.pem"));
        File.Delete(folder.PathOf("key.pem"));

        Assert.Equal("ann", await host.UserOfAsync(await host.SignInAsync(token)));
        Assert.Equal(UnknownKey, await host.ErrorOfAsync(Sign(s_ann, stranger)));
        Assert.Equal(UnknownKey, await host.ErrorOfAsync(Sign(s_ann, Encoding.UTF8.GetBytes(pem))));
        Assert.Equal(UnknownKey, await host.ErrorOfAsync(Assemble(new { alg = "none" }, s_ann, _ => [])));
    }

    [Fact]
    public async Task Unsigned_altered_and_malformed_tokens_are_refused()
    {
        await using var host = await StartAsync([]);
        var (ann, bob) = (For("ann").Split('.'), For("bob").Split('.'));
        object[] headers =
            [new { alg = "none" }, new { alg = "None" }, new { alg = "HS256" }, new { alg = "HS1" }, new { alg = 5 }, "{}", "[]", "{"];

        string[] tokens =
        [
            $"{ann[0]}.{bob[1]}.{ann[2]}", $"{ann[0]}.{ann[1]}", $"{ann[0]}.{ann[1]}.A", "..", "a.b.c", "a.b.c.d.e", "é", new('a', 300_000),
            Sign("[]"), Sign("\"ann\""), Sign("{"), Sign("""{"exp":"soon"}"""), Sign("""{"exp":{}}"""), Sign("""{"exp":-1e99}"""),
            .. headers.SelectMany(header => new[] { Assemble(header, s_ann, _ => []), Assemble(header, s_ann, _ => new byte[32]) }),
        ];

        foreach (var token in tokens)
        {
            Assert.StartsWith("401::The token ", await host.ErrorOfAsync(token));
        }
    }

    [Fact]
    public async Task Issuer_audience_and_times_are_checked()
    {
        var time = new FakeTimeProvider();
        await using var host = await StartAsync([], time: time, options: options => (options.Tokens.Issuer, options.Tokens.Audience) = ("i", "a"));

        Assert.Null(await host.ErrorOfAsync(Sign(new { iss = "i", aud = "a", exp = time.In(0) + 0.5, nbf = time.In(20) })));
        Assert.Null(await host.ErrorOfAsync(Sign(new { iss = "i", aud = new[] { "b", "a" }, exp = 99_999_999_999_999 })));
        Assert.Equal("401::The token is from another issuer", await host.ErrorOfAsync(Sign(new { iss = "I", aud = "a" })));
        Assert.Equal("401::The token is from another issuer", await host.ErrorOfAsync(Sign(new { aud = "a" })));
        Assert.Equal("401::The token is for another audience", await host.ErrorOfAsync(Sign(new { iss = "i", aud = "ab" })));
        Assert.Equal("401::The token is for another audience", await host.ErrorOfAsync(Sign(new { iss = "i" })));
        Assert.Equal("401::The token has expired", await host.ErrorOfAsync(Sign(new { iss = "i", aud = "a", exp = time.In(0) })));
        Assert.Equal("401::The token is not valid yet", await host.ErrorOfAsync(Sign(new { iss = "i", aud = "a", nbf = time.In(121) })));
        Assert.Equal("401::The token is not valid yet", await host.ErrorOfAsync(Sign(new { iss = "i", aud = "b", nbf = time.In(31) })));
    }

    [Fact]
    public async Task A_token_that_will_soon_be_valid_is_told_to_try_again()
    {
        var time = new FakeTimeProvider();
        await using var host = await StartAsync([Rule("/a", AllowedTo.Users)], time: time);
        var token = Sign(new { sub = "ann", nbf = time.In(90) });

        Assert.Equal("503::The token is not valid yet", await host.ErrorOfAsync(token));
        Assert.Equal((1011, "The token is not valid yet"), await (await RoomClient.OpenAsync(host, $"/ws/a?token={token}")).ClosedAsync());
        time.Advance(TimeSpan.FromMinutes(1));

        Assert.Null(await host.ErrorOfAsync(token));
    }

    [Fact]
    public async Task A_numeric_subject_is_a_user_and_an_empty_one_is_none()
    {
        await using var host = await StartAsync([]);

        foreach (var (sub, user) in new[] { ("42", "42"), ("9007199254740993", "9007199254740993"), ("\"\"", null), ("null", null) })
        {
            Assert.Equal(user, await host.UserOfAsync(await host.SignInAsync(Sign($$"""{"sub":{{sub}}}"""))));
        }
    }

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task A_token_is_taken_from_ext_then_header_then_query_then_cookie(Via via)
    {
        await using var host = await StartAsync([], via);
        var (header, cookie) = (("Authorization", $"bearer {For("header")}"), ("Cookie", $"other=1; jwt={For("cookie")}"));

        Assert.Equal("cookie", await host.UserOfAsync(await host.SignInAsync("", via, cookie)));
        host.Mount = $"/faye?token={For("query")}";
        Assert.Equal("query", await host.UserOfAsync(await host.SignInAsync(null, via, cookie)));
        Assert.Equal("header", await host.UserOfAsync(await host.SignInAsync(null, via, header, cookie)));
        Assert.Equal("ext", await host.UserOfAsync(await host.SignInAsync(For("ext"), via, header, cookie)));
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_refused_handshake_gives_no_advice_to_spin_on_and_closes_its_socket(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier, options: options => options.Tokens.Secret = Secret);

        foreach (var (token, code) in new[] { ("junk", 1008), (Sign(new { exp = 1 }), 4001) })
        {
            var socket = await host.SocketAsync();
            var reply = await socket.GreetAsync(new { token });

            Assert.False(reply.Succeeded() || reply.TryGetProperty("advice", out _));
            Assert.Equal((code, reply.Text("error")!["401::".Length..]), await socket.ClosedAsync());
        }
    }

    [Fact]
    public async Task A_stale_cookie_counts_as_anonymous()
    {
        await using var host = await StartAsync([]);

        foreach (var cookie in new[] { "junk", Sign(new { sub = "ann", exp = 1 }), Sign(s_ann, [1]) })
        {
            Assert.Null(await host.UserOfAsync(await host.SignInAsync(null, Via.LongPolling, ("Cookie", $"jwt={cookie}"))));
        }
    }

    [Fact]
    public async Task With_no_key_tokens_are_ignored()
    {
        await using var host = await TestHost.StartAsync();
        var client = await host.SignInAsync(For("ann"), Via.LongPolling, ("Authorization", "Bearer somebody-elses"));

        (await client.RenewAsync("junk")).AssertSuccess();

        Assert.Null(await host.UserOfAsync(client));
    }
}
