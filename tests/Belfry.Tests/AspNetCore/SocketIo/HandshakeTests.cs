using System.Net;
using System.Net.WebSockets;
using Belfry.Tests.Server;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;

namespace Belfry.Tests.AspNetCore.SocketIo;

public sealed class HandshakeTests
{
    private const string Handshake = "/socket.io/?EIO=4&transport=polling";

    [Theory, ClassData(typeof(EveryLinkAndVersion))]
    public async Task The_open_packet_has_the_settings_and_the_connect_reply_keeps_its_secret(SocketIoLink link, int version, TransportMode carrier)
    {
        await using var host = await ChannelHost.StartAsync(carrier, options: options =>
            (options.WebSocket.PingInterval, options.WebSocket.PingTimeout, options.Limits.MaxMessageBytes) = (TimeSpan.FromMinutes(2), TimeSpan.FromMinutes(1), 5000));
        var client = await SocketIoWire.OpenAsync(host, link, version);

        var reply = await client.JoinAsync();

        var upgrades = link == SocketIoLink.Socket ? "" : "\"websocket\"";
        client.Engine.Opening.AssertIs($$"""{"sid":"{{client.Engine.Sid}}","upgrades":[{{upgrades}}],"pingInterval":120000,"pingTimeout":60000,"maxPayload":5000}""");
        Assert.Matches(version == 3 && link == SocketIoLink.Socket ? Assert.Single(host.OpenSessions()).PublicId : "^[0-9a-z]{31}$", client.Engine.Sid);
        Assert.Equal(version == 3 ? "40" : $$"""40{"sid":"{{Assert.Single(host.OpenSessions()).PublicId}}"}""", reply.Text);
    }

    [Fact]
    public async Task Each_bad_request_has_its_code_and_opens_nothing()
    {
        await using var host = await ChannelHost.StartAsync();
        (string Method, string Query, int Code, string Message)[] cases =
        [
            ("GET", "", 0, "Transport unknown"),
            ("GET", "EIO=4&transport=webtransport", 0, "Transport unknown"),
            ("GET", "EIO=4&transport=polling&sid=nobody", 1, "Session ID unknown"),
            ("POST", "EIO=3&transport=polling&sid=nobody", 1, "Session ID unknown"),
            ("POST", "EIO=4&transport=polling", 2, "Bad handshake method"),
            ("PUT", "EIO=3&transport=polling", 2, "Bad handshake method"),
            ("GET", "EIO=4&transport=websocket", 3, "Bad request"),
            ("GET", "EIO=3&transport=polling&j=0", 3, "Bad request"),
            ("PUT", "EIO=4&transport=polling&sid=nobody", 3, "Bad request"),
            ("GET", "transport=polling", 5, "Unsupported protocol version"),
            ("GET", "EIO=5&transport=polling", 5, "Unsupported protocol version"),
        ];

        foreach (var (method, query, code, message) in cases)
        {
            using var response = await host.Http.SendAsync(new HttpRequestMessage(new HttpMethod(method), $"/socket.io/?{query}"));
            Assert.Equal(
                (query, HttpStatusCode.BadRequest, "application/json", $$"""{"code":{{code}},"message":"{{message}}"}"""),
                (query, response.StatusCode, response.Content.Headers.ContentType?.MediaType, await response.Content.ReadAsStringAsync()));
        }

        foreach (var query in new[] { "EIO=4", "EIO=4&transport=polling", "EIO=2&transport=websocket", "EIO=4&transport=websocket&sid=nobody" })
        {
            using var socket = new ClientWebSocket { Options = { Proxy = null, CollectHttpResponseDetails = true } };
            await Assert.ThrowsAsync<WebSocketException>(() => socket.ConnectAsync(new Uri($"ws://{host.Url.Authority}/socket.io/?{query}"), default).InTime());
            Assert.Equal(HttpStatusCode.BadRequest, socket.HttpStatusCode);
        }

        await host.EmptyAsync();
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task A_page_of_an_allowed_origin_may_poll_with_any_header(bool hasList)
    {
        await using var host = await ChannelHost.StartAsync(options: options => options.AllowedOrigins = hasList ? ["https://app.example"] : []);
        using var preflight = new HttpRequestMessage(HttpMethod.Options, Handshake)
        {
            Headers = { { "Origin", "https://app.example" }, { "Access-Control-Request-Headers", "x-tenant,authorization" } },
        };

        using var allowed = await host.Http.SendAsync(preflight);
        using var opened = await host.GetAsync(Handshake, HttpCompletionOption.ResponseContentRead, ("Origin", "https://app.example"));
        using var other = await host.GetAsync(Handshake, HttpCompletionOption.ResponseContentRead, ("Origin", "https://other.example"));

        Assert.Contains("x-tenant", allowed.HeaderText("Access-Control-Allow-Headers"));
        Assert.Equal("POST, GET", allowed.HeaderText("Access-Control-Allow-Methods"));
        Assert.All([allowed, opened], response => Assert.Equal(
            (HttpStatusCode.OK, "https://app.example", "true"),
            (response.StatusCode, response.HeaderText("Access-Control-Allow-Origin"), response.HeaderText("Access-Control-Allow-Credentials"))));
        Assert.Equal("text/plain; charset=UTF-8", opened.Content.Headers.ContentType?.ToString());
        Assert.True(opened.Headers.CacheControl?.NoStore);
        Assert.Equal(
            hasList ? (HttpStatusCode.Forbidden, null) : (HttpStatusCode.OK, "https://other.example"),
            (other.StatusCode, other.HeaderText("Access-Control-Allow-Origin")));
    }

    [Fact]
    public async Task The_client_script_is_the_named_file_or_a_404_that_names_the_key()
    {
        using var folder = new TemporaryFolder();
        var file = Path.Combine(folder.Root, "client.js");
        await File.WriteAllTextAsync(file, "var io = 'é';");
        await using var with = await ChannelHost.StartAsync(options: options => options.SocketIo.ClientScript = file);
        await using var without = await ChannelHost.StartAsync();

        using var served = await with.Http.GetAsync("/socket.io/socket.io.js");
        using var again = await with.GetAsync(
            "/socket.io/socket.io.js", HttpCompletionOption.ResponseContentRead, ("If-Modified-Since", $"{served.Content.Headers.LastModified:R}"));
        using var missing = await without.Http.GetAsync("/socket.io/socket.io.js");
        File.Delete(file);
        using var deleted = await with.Http.GetAsync("/socket.io/socket.io.js");

        Assert.Equal(("text/javascript", "var io = 'é';"), (served.Content.Headers.ContentType?.MediaType, await served.Content.ReadAsStringAsync()));
        Assert.Equal(HttpStatusCode.NotModified, again.StatusCode);
        foreach (var response in new[] { missing, deleted })
        {
            Assert.Equal(HttpStatusCode.NotFound, response.StatusCode);
            Assert.Contains("socketIo.clientScript", await response.Content.ReadAsStringAsync());
        }
    }

    [Theory, InlineData("/live/io"), InlineData("/live/io/"), InlineData(null)]
    public async Task The_path_can_be_moved_or_turned_off(string? path)
    {
        await using var host = await ChannelHost.StartAsync(options: options => options.SocketIo.Path = path);

        Assert.Equal(HttpStatusCode.NotFound, (await host.Http.GetAsync(Handshake)).StatusCode);
        foreach (var asked in path is null ? [] : new[] { "/live/io", "/live/io/" })
        {
            await (await SocketIoWire.OpenAsync(new EngineIoWire(host) { Path = asked }, SocketIoLink.Upgraded)).JoinAsync();
        }
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task An_embedding_host_keeps_the_path_until_it_opts_in(bool optsIn)
    {
        await using var host = await TestHost.StartAsync(app: app =>
        {
            app.MapBelfry();
            app.MapFallback("{**path}", context => context.Response.WriteAsync("the host's own"));
            _ = optsIn ? app.MapSocketIo() : null;
        });

        Assert.StartsWith(optsIn ? "0{\"sid\":" : "the host's own", await host.Http.GetStringAsync(Handshake));
    }
}
