using System.IO.Compression;
using System.Net;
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

    private static async Task<HttpResponseMessage> GetAsync(TestHost host, string path, string header, string value)
    {
        using var request = new HttpRequestMessage(HttpMethod.Get, path) { Headers = { { header, value } } };
        return await host.Http.SendAsync(request);
    }
}
