using System.IO.Compression;
using System.Net;
using System.Net.WebSockets;
using Belfry.Tests.Support;

namespace Belfry.Tests.AspNetCore.Bayeux;

public sealed class ClientScriptTests
{
    [Theory]
    [InlineData("/faye.js", "text/javascript", "Faye:")]
    [InlineData("/faye/faye.js", "text/javascript", "Faye:")]
    [InlineData("/faye/client.js", "text/javascript", "Faye:")]
    [InlineData("/faye/belfry.js", "text/javascript", "Faye:")]
    [InlineData("/faye/faye-browser.js", "text/javascript", "Faye:")]
    [InlineData("/faye/faye-browser-min.js", "text/javascript", "Faye:")]
    [InlineData("/faye/belfry.mjs", "text/javascript", "export{")]
    [InlineData("/faye/faye-browser-min.js.map", "application/json", "\"mappings\"")]
    [InlineData("/faye/belfry.js.map", "application/json", "\"mappings\"")]
    [InlineData("/faye/belfry.mjs.map", "application/json", "\"mappings\"")]
    public async Task Each_name_gives_its_file_and_then_304_by_either_validator(string path, string type, string content)
    {
        await using var host = await TestHost.StartAsync();

        using var first = await host.Http.GetAsync(path);
        using var byTag = await GetAsync(host, path, "If-None-Match", first.Headers.ETag!.ToString());
        using var byDate = await GetAsync(host, path, "If-Modified-Since", first.Content.Headers.LastModified!.Value.ToString("R"));
        using var stale = await GetAsync(host, path, "If-None-Match", "\"older\"");

        Assert.Equal($"{type}; charset=utf-8", first.Content.Headers.ContentType!.ToString());
        Assert.Equal("no-cache", first.Headers.CacheControl!.ToString());
        Assert.Contains(content, await first.Content.ReadAsStringAsync());
        Assert.Equal(
            [HttpStatusCode.NotModified, HttpStatusCode.NotModified, HttpStatusCode.OK],
            [byTag.StatusCode, byDate.StatusCode, stale.StatusCode]);
    }

    [Fact]
    public async Task It_is_zipped_only_for_a_client_that_accepts_that()
    {
        await using var host = await TestHost.StartAsync();

        using var plain = await GetAsync(host, "/faye.js", "Accept-Encoding", "gzip;q=0, br");
        using var zipped = await GetAsync(host, "/faye.js", "Accept-Encoding", "gzip, br");
        using var unzipped = new StreamReader(new GZipStream(await zipped.Content.ReadAsStreamAsync(), CompressionMode.Decompress));

        Assert.Equal(await plain.Content.ReadAsStringAsync(), await unzipped.ReadToEndAsync());
        Assert.Equal("/faye/belfry.js.map", plain.Headers.GetValues("SourceMap").Single());
    }

    [Fact]
    public async Task A_page_that_may_not_connect_may_load_it_but_not_connect_by_its_address()
    {
        await using var host = await TestHost.StartAsync(options: options => options.AllowedOrigins = ["https://app.example"]);
        const string Other = "https://other.example";

        foreach (var (path, header) in new[] { ("/faye/belfry.js", "Referer"), ("/faye/belfry.mjs", "Origin"), ("/faye.js", "Referer") })
        {
            using var script = await GetAsync(host, path, header, Other);
            Assert.Equal((HttpStatusCode.OK, "*"), (script.StatusCode, script.Headers.GetValues("Access-Control-Allow-Origin").Single()));
        }

        using var post = new HttpRequestMessage(HttpMethod.Post, "/faye/belfry.js") { Headers = { { "Origin", Other } } };
        using var posted = await host.Http.SendAsync(post);
        Assert.Equal(HttpStatusCode.Forbidden, posted.StatusCode);

        using var socket = new ClientWebSocket();
        socket.Options.SetRequestHeader("Origin", Other);
        await socket.ConnectAsync(new Uri($"ws://{host.Url.Authority}/faye/belfry.js"), default).InTime();
        Assert.Equal(WebSocketCloseStatus.PolicyViolation, (await socket.ReceiveAsync(new ArraySegment<byte>(new byte[1]), default).InTime()).CloseStatus);
    }

    private static async Task<HttpResponseMessage> GetAsync(TestHost host, string path, string header, string value)
    {
        using var request = new HttpRequestMessage(HttpMethod.Get, path) { Headers = { { header, value } } };
        return await host.Http.SendAsync(request);
    }
}
