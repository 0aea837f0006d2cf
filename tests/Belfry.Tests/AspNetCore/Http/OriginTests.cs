using System.Net;
using Belfry.Tests.Core.Access;
using Belfry.Tests.Support;

namespace Belfry.Tests.AspNetCore.Http;

/// <summary>A cookie identifies a caller only from an allowed origin, and never on JSONP.</summary>
public sealed class OriginTests
{
    private static readonly (string, string) s_cookie = ("Cookie", $"jwt={TestTokens.For("ann")}");

    private static readonly (string, string)[] s_otherPages =
    [
        ("Origin", "https://other.example"), ("Origin", "null"), ("Origin", "http://app.example"), ("Origin", "https://app.example:8443"),
        ("Origin", "https://app.example.other.example"), ("Origin", "http://127.0.0.1:1"), ("Referer", "https://other.example/https://app.example"),
        ("Sec-Fetch-Site", "cross-site"), ("Sec-Fetch-Site", "same-site"),
    ];

    [Theory, ClassData(typeof(EveryTransport))]
    public async Task With_no_list_any_page_may_connect_but_without_its_cookies(Via via)
    {
        await using var host = await Guarded.StartAsync([], via);

        foreach (var page in s_otherPages)
        {
            Assert.Null(await host.UserOfAsync(await host.SignInAsync(null, via, s_cookie, page)));
            Assert.Null(await host.UserOfAsync(await host.ClientAsync(via, s_cookie, page)));
        }

        Assert.Equal("bob", await host.UserOfAsync(await host.SignInAsync(TestTokens.For("bob"), via, s_cookie, s_otherPages[0])));
    }

    [Theory, ClassData(typeof(EveryTransport))]
    public async Task Programs_and_own_and_listed_pages_are_known_by_their_cookies_except_on_jsonp(Via via)
    {
        await using var host = await Guarded.StartAsync([], via, options: options => options.AllowedOrigins = ["https://App.example:443/"]);

        foreach (var page in new[]
        {
            ("User-Agent", "curl"), ("Origin", "https://app.example"), ("Referer", "https://app.example/page"),
            ("Origin", $"http://{host.Url.Authority}"), ("Sec-Fetch-Site", "same-origin"),
        })
        {
            Assert.Equal(via == Via.Jsonp ? null : "ann", await host.UserOfAsync(await host.SignInAsync(null, via, s_cookie, page)));
        }
    }

    [Theory, ClassData(typeof(EveryTransport))]
    public async Task With_a_list_other_pages_are_refused(Via via)
    {
        await using var host = await Guarded.StartAsync([], via, options: options => options.AllowedOrigins = ["https://app.example"]);

        foreach (var page in s_otherPages)
        {
            await AssertRefusedAsync(await host.ClientAsync(via, page), "The origin of this page is not in allowedOrigins");
        }
    }

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task Https_can_be_required_behind_a_proxy(Via via)
    {
        const string NotHttps = "This server is set to requireHttps";
        await using var host = await Guarded.StartAsync([], via, options: options => options.RequireHttps = true);

        await AssertRefusedAsync(await host.ClientAsync(via), NotHttps);
        await AssertRefusedAsync(await host.ClientAsync(via, ("X-Forwarded-Proto", "http, https")), NotHttps);
        foreach (var proxy in new[] { ("X-Forwarded-Proto", "https"), ("X-Forwarded-Proto", "HTTPS, http"), ("Forwarded", "for=a;proto=\"https\"") })
        {
            Assert.Equal("ann", await host.UserOfAsync(
                await host.SignInAsync(null, via, proxy, s_cookie, ("Origin", $"https://{host.Url.Authority}"))));
            Assert.Null(await host.UserOfAsync(await host.SignInAsync(null, via, proxy, s_cookie, ("Origin", $"http://{host.Url.Authority}"))));
        }
    }

    private static async Task AssertRefusedAsync(BayeuxClient client, string cause)
    {
        if (client is BayeuxSocketClient socket)
        {
            Assert.Equal((1008, cause), await socket.ClosedAsync());
            return;
        }

        using var response = await ((BayeuxHttpClient)client).SendAsync(client.PublishMessage("/a", "1"));
        Assert.Equal(HttpStatusCode.Forbidden, response.StatusCode);
        Assert.Contains(cause, await response.Content.ReadAsStringAsync());
        Assert.False(response.Headers.Contains("Access-Control-Allow-Origin"));
    }
}
