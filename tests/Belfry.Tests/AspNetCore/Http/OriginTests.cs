using System.Net;
using System.Text;
using Belfry.Telemetry;
using Belfry.Tests.Core.Access;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;
using RawWebSocket = Belfry.Tests.Transport.RawWebSocket;

namespace Belfry.Tests.AspNetCore.Http;

/// <summary>A cookie identifies a caller only from an allowed origin, and never on JSONP.</summary>
public sealed class OriginTests
{
    private const string NotListed = "The origin of this page is not in allowedOrigins";
    private const string NoOrigin = ". A file or a sandboxed frame has none. Serve the page over HTTP";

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

        string[] named =
        [
            ": https://other.example", NoOrigin, ": http://app.example", ": https://app.example:8443",
            ": https://app.example.other.example", ": http://127.0.0.1:1", ": https://other.example", "", "",
        ];
        foreach (var (page, end) in s_otherPages.Zip(named))
        {
            await AssertRefusedAsync(await host.ClientAsync(via, page), NotListed + end);
        }
    }

    [Fact]
    public async Task The_client_and_the_operator_are_told_the_origin_and_nothing_else_of_the_header()
    {
        await using var host = await Guarded.StartAsync([], options: options => options.AllowedOrigins = ["https://app.example"]);
        (string Name, string Value, string End)[] pages =
        [
            ("Referer", "https://ann:secret@other.example:8443/reset?token=secret", ": https://other.example:8443"),
            ("Origin", "capacitor://localhost", ": capacitor://localhost"),
            ("Origin", "http://[::1]:3000", ": http://[::1]:3000"),
            ("Origin", "https://bücher.example", ": https://xn--bcher-kva.example"),
            ("Referer", "https://a\u200D\uFFFD.example/", NoOrigin),
            ("Origin", "https://a\u202Eb\u0085.example", ""),
            ("Origin", "<script>alert(1)</script>", ""),
            ("Origin", "/users/ann", ""),
            ("Origin", "https://a.example. Call 555 0100 for help", ""),
            ("Origin", $"{new string('a', 1000)}://a.example", ""),
        ];

        foreach (var (name, value, end) in pages)
        {
            foreach (var path in new[] { "/poll/a", "/control/channels" })
            {
                var client = host.Own(await RawWebSocket.ConnectAsync(new IPEndPoint(IPAddress.Loopback, host.Url.Port)));
                await client.SendAsync(Encoding.UTF8.GetBytes($"GET {path} HTTP/1.1\r\nHost: localhost\r\n{name}: {value}\r\n\r\n"));

                Assert.Equal((value, 403), (value, (await client.ReadResponseAsync()).Status));
                Assert.Equal(NotListed + end, host.Services.GetRequiredService<Totals>().LatestRefusals.List()[0].Cause);
            }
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
        Assert.Equal(cause, await response.Content.ReadAsStringAsync());
        Assert.False(response.Headers.Contains("Access-Control-Allow-Origin"));
    }
}
