using System.Collections.Concurrent;
using System.IO.Compression;
using System.Security.Cryptography;
using Belfry.Http;
using Microsoft.Net.Http.Headers;

namespace Belfry.Bayeux;

/// <summary>Serves the JavaScript client, also under the names that pages written for Faye ask for.</summary>
internal static class ClientScripts
{
    private const string Classic = "belfry.js";
    private const string ClassicMap = "belfry.js.map";

    /// <summary>Whether a path below the mount asks for a file, which may be one that does not exist.</summary>
    public static bool IsAskedFor(string belowMount) => Path.GetExtension(belowMount.AsSpan()) is ".js" or ".mjs" or ".map";

    public static Task ServeAsync(HttpContext context, string belowMount) => belowMount switch
    {
        Classic or "client.js" or "faye.js" or "faye-browser.js" or "faye-browser-min.js" => SendAsync(context, Classic),
        ClassicMap or "faye-browser-min.js.map" => SendAsync(context, ClassicMap),
        "belfry.mjs" or "belfry.mjs.map" => SendAsync(context, belowMount),
        _ => context.RefuseAsync(new Refusal(404, "", "Not found")),
    };

    /// <summary>Serves <c>{mount}.js</c>.</summary>
    public static Task ServeBesideMountAsync(HttpContext context)
    {
        // The script names its map by a relative URL, which from here would miss the mount. This header overrides that.
        context.Response.Headers["SourceMap"] = $"{(context.Request.PathBase + context.Request.Path).ToUriComponent()[..^3]}/{ClassicMap}";
        return SendAsync(context, Classic);
    }

    private static Task SendAsync(HttpContext context, string name)
    {
        var script = Script.Named(name);
        var headers = context.Response.Headers;
        var zips = context.Request.GetTypedHeaders().AcceptEncoding.Any(encoding => encoding.Value == "gzip" && encoding.Quality != 0);

        // A browser may keep it but must ask each time, so that an upgrade of the server reaches every page.
        headers.CacheControl = "no-cache";
        headers.XContentTypeOptions = "nosniff";
        headers.AccessControlAllowOrigin = "*";
        headers.Remove(HeaderNames.AccessControlAllowCredentials);
        headers.Vary = HeaderNames.AcceptEncoding;
        if (zips)
        {
            headers.ContentEncoding = "gzip";
        }

        var type = name.EndsWith(".map", StringComparison.Ordinal) ? "application/json; charset=utf-8" : "text/javascript; charset=utf-8";
        return TypedResults.Bytes(zips ? script.Zipped : script.Plain, type, lastModified: script.Modified, entityTag: script.Tag)
            .ExecuteAsync(context);
    }

    /// <summary>An embedded file, read when it is first asked for.</summary>
    private sealed record Script(byte[] Plain, byte[] Zipped, EntityTagHeaderValue Tag, DateTimeOffset Modified)
    {
        private static readonly ConcurrentDictionary<string, Script> s_loaded = [];

        public static Script Named(string name) => s_loaded.GetOrAdd(name, Load);

        private static Script Load(string name)
        {
            using var resource = typeof(Script).Assembly.GetManifestResourceStream(name)!;
            var plain = new byte[resource.Length];
            resource.ReadExactly(plain);

            using var zipped = new MemoryStream();
            using (var zipper = new GZipStream(zipped, CompressionLevel.SmallestSize))
            {
                zipper.Write(plain);
            }

            // Weak, because both encodings share it. A resource has no date, so it gets that of its loading: less a second,
            // by which the Date header may lag.
            var tag = new EntityTagHeaderValue($"\"{Convert.ToHexStringLower(SHA256.HashData(plain), 0, 12)}\"", isWeak: true);
            return new Script(plain, zipped.ToArray(), tag, DateTimeOffset.UtcNow.AddSeconds(-1));
        }
    }
}
