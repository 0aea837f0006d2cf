using System.Text;
using Belfry.Hosting;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using static Belfry.Tests.AspNetCore.Api.ApiCalls;

namespace Belfry.Tests.AspNetCore.Api;

public sealed class ApiGuardTests
{
    private static readonly string s_batch = Items("""{"channel":"a","json-object":1}""");

    [Fact]
    public async Task Every_route_for_backends_refuses_all_but_the_key()
    {
        await using var host = await StartAsync();
        var routes = ApiRoutes.For(new BelfryOptions())
            .Where(route => !route.Path.StartsWith("/auth/", StringComparison.Ordinal) || route.Method == "PUT");
        (string, string)[] credentials =
        [
            NoKey, Bearer("wrong"), Bearer(Secret), Bearer("a.b.c"), Bearer(Token(new { sub = "al" })), Bearer(Token(new { exp = 1 }, Key)),
            Bearer(TestTokens.Assemble(new { alg = "none" }, new { iss = "x" }, _ => [])),
            Basic($"{Key}:wrong"), Basic("no colon"), ("Authorization", "Basic !!"),
        ];

        Assert.NotEmpty(routes);
        foreach (var route in routes)
        {
            foreach (var credential in credentials)
            {
                var reply = await host.CallAsync($"{route.Method} {route.Path}?token={Key}", s_batch, credential);
                Assert.Equal((route.Path, 401, "Bearer"), (route.Path, reply.Status, reply.Header("WWW-Authenticate")));
                Assert.DoesNotContain(Key, reply.Text);
            }
        }
    }

    [Theory]
    [InlineData(Key, Key)]
    [InlineData("k", "k")]
    [InlineData("base64:c2hvcnQ=", "short")]
    public async Task The_key_passes_as_bearer_password_or_signing_key(string configured, string bytes)
    {
        await using var host = await StartAsync(options: options => options.ApiKey = configured);
        var jwt = Token(new { iss = "realm", exp = DateTimeOffset.UtcNow.AddMinutes(10).ToUnixTimeSeconds() }, bytes);

        foreach (var credential in new[] { Bearer(configured), Bearer(bytes), Basic($"anyone:{configured}"), Basic($":{bytes}"), Bearer(jwt) })
        {
            (await host.CallAsync("POST /publish/", s_batch, credential)).AssertOk();
            (await host.CallAsync("GET /control/search/users", null, credential)).AssertOk();
        }
    }

    [Fact]
    public async Task A_server_with_no_key_refuses_everyone()
    {
        await using var host = await StartAsync(options: options => options.ApiKey = null);

        (await host.CallAsync("POST /publish/", s_batch, Basic(":"))).AssertRefused(401, "no apiKey");
    }

    [Fact]
    public async Task Only_pages_of_allowed_origins_get_cors_and_get_in()
    {
        await using var host = await StartAsync(options: options => options.AllowedOrigins = ["https://app.example"]);
        await using var unlisted = await StartAsync();

        var preflight = await host.CallAsync("OPTIONS /publish/", null, NoKey, ("Origin", "https://app.example"));
        Assert.Equal("https://app.example", preflight.AssertOk().Header("Access-Control-Allow-Origin"));
        Assert.Contains("Authorization", preflight.Header("Access-Control-Allow-Headers"));
        (await host.CallAsync("POST /publish/", s_batch, ("Origin", "https://app.example"))).AssertOk();
        foreach (var request in new[] { "OPTIONS /publish/", "POST /publish/", "OPTIONS /control/notify", "GET /control/search/users" })
        {
            foreach (var server in new[] { host, unlisted })
            {
                var reply = await server.CallAsync(request, s_batch, ("Origin", "https://other.example"));
                reply.AssertRefused(403, "allowedOrigins");
                Assert.Null(reply.Header("Access-Control-Allow-Origin"));
            }
        }
    }

    [Fact]
    public async Task Https_can_be_required_behind_a_proxy()
    {
        await using var host = await StartAsync(options: options => options.RequireHttps = true);

        (await host.CallAsync("POST /publish/", s_batch)).AssertRefused(403, "requireHttps");
        (await host.CallAsync("GET /auth/test-jwt")).AssertRefused(403, "requireHttps");
        (await host.CallAsync("POST /publish/", s_batch, ("X-Forwarded-Proto", "https"))).AssertOk();
    }

    [Theory]
    [InlineData("127.0.0.1", "", 200)]
    [InlineData("10.0.0.0/8", "", 401)]
    [InlineData("10.0.0.0/8", "X-Forwarded-For=10.1.2.3", 200)]
    [InlineData("10.0.0.0/8", "X-Forwarded-For=10.1.2.3, 203.0.113.9", 401)]
    [InlineData("10.0.0.0/8", "X-Forwarded-For=203.0.113.9, 10.1.2.3", 401)]
    [InlineData("10.0.0.0/8", "X-Forwarded-For=10.1.2.3|X-Real-IP=203.0.113.9", 401)]
    [InlineData("127.0.0.1", "X-Forwarded-For=203.0.113.9", 401)]
    [InlineData("127.0.0.1", "X-Forwarded-Proto=https", 401)]
    [InlineData("127.0.0.1", "Forwarded=for=203.0.113.9", 401)]
    [InlineData("127.0.0.1", "Origin=https://other.example", 403)]
    [InlineData("127.0.0.1", "Origin=https://app.example", 401)]
    [InlineData("127.0.0.1", "Origin=http://rebound.example|Host=rebound.example", 401)]
    public async Task A_listed_address_needs_no_key_to_publish_but_lends_that_to_nobody(string listed, string headers, int status)
    {
        await using var host = await StartAsync(
            options: options => (options.Epcp.TrustedAddresses, options.AllowedOrigins) = ([listed], ["https://app.example"]));
        var sent = headers.Split('|', StringSplitOptions.RemoveEmptyEntries).Select(header => header.Split('=', 2))
            .Select(pair => (pair[0], pair[1]));

        Assert.Equal(status, (await host.CallAsync("POST /publish/", s_batch, [NoKey, .. sent])).Status);
        Assert.Equal(401, (await host.CallAsync("GET /control/search/users", null, NoKey)).Status);
    }

    [Fact]
    public async Task Another_method_is_told_the_right_one_and_no_files_are_served()
    {
        await using var host = await StartAsync();

        (await host.CallAsync("GET /publish/")).AssertRefused(405, "POST");
        (await host.CallAsync("GET /control/revoke?userId=al")).AssertRefused(405, "POST");
        Assert.Equal(404, (await host.CallAsync("GET /node_modules/faye/package.json")).Status);
        Assert.Equal(404, (await host.CallAsync("GET /Belfry.Core.dll")).Status);
    }

    [Fact]
    public async Task The_hosts_own_routes_win()
    {
        await using var host = await StartAsync(app: app =>
        {
            app.MapBelfry();
            app.MapPost("/publish", context => context.Response.WriteAsync("own"));
            app.MapGet("/openapi/{name}.json", context => context.Response.WriteAsync("own"));
        });

        Assert.Equal("own", (await host.CallAsync("POST /publish")).Text);
        Assert.Equal("own", (await host.CallAsync("GET /openapi/v1.json")).Text);
    }

    private static (string, string) Basic(string pair) => ("Authorization", "Basic " + Convert.ToBase64String(Encoding.UTF8.GetBytes(pair)));
}
