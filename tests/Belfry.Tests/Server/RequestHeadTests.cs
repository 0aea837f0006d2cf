using System.Net;
using Belfry.Tests.Support;

namespace Belfry.Tests.Server;

public sealed class RequestHeadTests
{
    [Fact]
    public async Task A_long_token_fits_in_the_URL_as_it_does_in_a_header_and_a_refusal_names_the_limit()
    {
        using var folder = new TemporaryFolder();
        using var authority = new TestAuthority(folder);
        folder.Write("belfry.json", $$"""
            {
              "certificate": { "path": "both.pem" },
              "tokens": { "secret": "{{TestTokens.Secret}}" },
              "channels": [{ "match": "/a", "subscribe": "users" }]
            }
            """);
        await using var server = await BelfryProcess.ServeAsync(folder, ["--urls", "http://127.0.0.1:0;https://127.0.0.1:0"]);
        using var http = authority.CreateClient();

        foreach (var (url, version) in new[] { (server.Urls[0], HttpVersion.Version11), (server.Urls[1], HttpVersion.Version20) })
        {
            async Task<(int, string)> PollAsync(int length, bool inUrl)
            {
                var token = TestTokens.Sign(new { sub = "ann", groups = new string('g', length * 3 / 4) });
                using var request = new HttpRequestMessage(HttpMethod.Get, new Uri(url, $"/poll/a?timeout=0&token={(inUrl ? token : "")}"));
                (request.Version, request.Headers.Authorization) = (version, inUrl ? null : new("Bearer", token));
                using var response = await http.SendAsync(request);
                Assert.Equal(version, response.Version);
                return ((int)response.StatusCode, await response.Content.ReadAsStringAsync());
            }

            const string TooLong = "The URL and the headers together are longer than the limit of 65536 bytes";
            foreach (var length in new[] { 12_000, 60_000 })
            {
                Assert.Equal(((204, ""), (204, "")), (await PollAsync(length, inUrl: true), await PollAsync(length, inUrl: false)));
            }

            Assert.Equal(((414, TooLong), (431, TooLong)), (await PollAsync(70_000, inUrl: true), await PollAsync(70_000, inUrl: false)));
        }
    }
}
