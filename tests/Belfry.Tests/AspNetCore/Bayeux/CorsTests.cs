using System.Net;
using Belfry.Tests.Support;

namespace Belfry.Tests.AspNetCore.Bayeux;

public sealed class CorsTests
{
    [Fact]
    public async Task A_preflight_allows_the_origin_with_credentials_and_the_headers_that_Faye_sends()
    {
        await using var host = await TestHost.StartAsync();

        using var response = await host.Http.SendAsync(new(HttpMethod.Options, "/faye") { Headers = { { "Origin", "https://app.example" } } });

        Assert.Equal(HttpStatusCode.OK, response.StatusCode);
        Assert.Equal(
            [
                "Allow-Credentials: true",
                "Allow-Headers: Accept, Authorization, Content-Type, Pragma, X-Requested-With",
                "Allow-Methods: POST, GET",
                "Allow-Origin: https://app.example",
                "Max-Age: 86400",
            ],
            AccessControl(response));
    }

    [Theory]
    [InlineData("/faye")]
    [InlineData("/sse/a")]
    [InlineData("/poll/a")]
    [InlineData("/publish/")]
    [InlineData("/auth/login")]
    public async Task A_preflight_allows_whatever_headers_an_allowed_origin_asks_for(string path)
    {
        await using var host = await TestHost.StartAsync(options: options =>
            (options.AllowedOrigins, options.Accounts.Enabled, options.Tokens.Secret) = (["https://app.example"], true, TestTokens.Secret));
        Task<HttpResponseMessage> AskAsync(string origin) => host.Http.SendAsync(new(HttpMethod.Options, path)
        {
            Headers = { { "Origin", origin }, { "Access-Control-Request-Headers", "content-type,traceparent, x-csrf-token" } },
        });

        using var allowed = await AskAsync("https://app.example");
        using var other = await AskAsync("https://other.example");

        Assert.Contains("Allow-Headers: Accept, Authorization, Content-Type, Pragma, X-Requested-With, traceparent, x-csrf-token", AccessControl(allowed));
        Assert.Contains("Access-Control-Request-Headers", allowed.Headers.Vary);
        Assert.Empty(AccessControl(other));
    }

    [Theory]
    [InlineData("[]")]
    [InlineData("broken")]
    public async Task An_answer_or_a_refusal_names_the_origin_if_the_request_had_one(string json)
    {
        await using var host = await TestHost.StartAsync();

        using var fromPage = await host.Poller(Via.CrossOrigin, ("Origin", "https://app.example")).SendAsync(json);
        using var fromProgram = await host.Poller(Via.CrossOrigin).SendAsync(json);

        Assert.Equal(["Allow-Credentials: true", "Allow-Origin: https://app.example"], AccessControl(fromPage));
        Assert.Equal(["Origin"], fromPage.Headers.Vary);
        Assert.Empty(AccessControl(fromProgram));
    }

    private static string[] AccessControl(HttpResponseMessage response) =>
    [
        .. response.Headers.NonValidated
            .Where(header => header.Key.StartsWith("Access-Control-", StringComparison.Ordinal))
            .Select(header => $"{header.Key["Access-Control-".Length..]}: {header.Value}")
            .Order(StringComparer.Ordinal),
    ];
}
