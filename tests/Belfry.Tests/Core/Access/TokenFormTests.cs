using System.Security.Cryptography;
using System.Text;
using Belfry.Tests.AspNetCore.Api;
using Microsoft.Extensions.Time.Testing;
using static Belfry.Tests.Support.TestTokens;

namespace Belfry.Tests.Core.Access;

/// <summary>What RFC 7515 and RFC 7519 allow a token to say. Each is rightly signed, and the time is 946684800.</summary>
public sealed class TokenFormTests
{
    private const string Plain = """{"alg":"HS256"}""";

    [Fact]
    public async Task Headers_and_claims_are_read_as_the_standards_have_it()
    {
        await using var host = await Guarded.StartAsync([], time: new FakeTimeProvider());
        (string Header, string Claims, string? Fault)[] cases =
        [
            ("""{"alg":"EdDSA"}""", "{}", "uses the algorithm EdDSA which is not offered"),
            ("""{"alg":"ES256K"}""", "{}", "uses the algorithm ES256K "),
            ("""{"alg":"hs256"}""", "{}", "uses the algorithm hs256 "),
            ("""{"alg":"HS256","crit":["b64"],"b64":false}""", "{}", "needs an extension (crit)"),
            ("""{"alg":"HS256","crit":[]}""", "{}", "needs an extension (crit)"),
            ("""{"alg":"HS256","crit":null}""", "{}", "needs an extension (crit)"),
            ("""{"alg":"HS256","typ":"at+jwt","other":{}}""", "{}", null),
            ("""{"alg":"HS256","alg":"none"}""", "{}", "is not signed"),
            ("""{"alg":"none","alg":"HS256"}""", "{}", null),
            (Plain, """{"exp":9e9,"exp":1}""", "has expired"),
            (Plain, """{"exp":1,"exp":9e9}""", null),
            (Plain, """{"exp":946684800.001,"iat":946684799.5,"nbf":946684799.5}""", null),
            (Plain, """{"exp":946684799.999}""", "has expired"),
            (Plain, """{"exp":9.466849e8}""", null),
            (Plain, """{"exp":1e19,"iat":1e19,"nbf":-1e19}""", null),
            (Plain, """{"exp":1e400}""", null),
            (Plain, """{"exp":99999999999999999999999}""", null),
            (Plain, """{"exp":null,"nbf":null,"iat":null,"aud":null,"iss":null}""", null),
            (Plain, """{"nbf":1e400}""", "is not valid yet"),
            (Plain, """{"exp":"946684900"}""", null),
            (Plain, """{"exp":"soon"}""", "has an exp that is not a number"),
            (Plain, """{"nbf":"2100-01-01"}""", "has an nbf that is not a number"),
            (Plain, """{"nbf":[9e9]}""", "has an nbf that is not a number"),
            (Plain, """{"sub":"ann","jti":17,"azp":[]}""", null),
            (Plain, """{"sub":{"id":1}}""", "has a sub that is not a string or a number"),
            (Plain, """{"sub":["ann"]}""", "has a sub that is not a string or a number"),
            (Plain, """{"sub":true}""", "has a sub that is not a string or a number"),
            ("""{"alg":"http://www.w3.org/2001/04/xmldsig-more#hmac-sha256"}""", "{}", null),
        ];

        List<string> wrong = [];
        foreach (var (header, claims, fault) in cases)
        {
            var error = await host.ErrorOfAsync(Signed(header, claims, Secret));
            if (fault is null ? error is not null : error?.StartsWith($"401::The token {fault}", StringComparison.Ordinal) != true)
            {
                wrong.Add($"{header} {claims} gave {error ?? "no error"}");
            }
        }

        Assert.True(wrong.Count == 0, string.Join('\n', wrong));
    }

    [Fact]
    public async Task A_signature_with_padding_or_white_space_is_no_token()
    {
        await using var host = await Guarded.StartAsync([]);
        var token = For("ann");

        foreach (var text in new[] { token + "=", token + " ", token + "\n", token.Insert(token.Length - 8, "    ") })
        {
            Assert.Equal("401::The token is not a JWT", await host.ErrorOfAsync(text));
        }
    }

    [Fact]
    public async Task A_backends_token_may_not_need_an_extension_either()
    {
        await using var host = await ApiCalls.StartAsync();

        (await CallAsync(Plain)).AssertOk();
        (await CallAsync("""{"alg":"HS256","crit":["x"],"x":1}""")).AssertRefused(401, "crit");

        Task<ApiReply> CallAsync(string header) => host.CallAsync("GET /control/search/users", null, ApiCalls.Bearer(Signed(header, "{}", ApiCalls.Key)));
    }

    private static string Signed(string header, string claims, string secret) =>
        Assemble(header, claims, text => HMACSHA256.HashData(Encoding.UTF8.GetBytes(secret), text));
}
