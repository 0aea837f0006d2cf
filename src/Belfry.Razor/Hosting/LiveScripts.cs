using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;
using Microsoft.Net.Http.Headers;

namespace Belfry.Razor;

/// <summary>Serves the modules of the wwwroot folder, which are embedded.</summary>
internal static class LiveScripts
{
    public static RouteGroupBuilder Map(RouteGroupBuilder folder, IServiceProvider services)
    {
        var assembly = typeof(LiveScripts).Assembly;
        foreach (var name in assembly.GetManifestResourceNames())
        {
            using var reader = new StreamReader(assembly.GetManifestResourceStream(name)!);
            Map(folder, name, reader.ReadToEnd());
        }

        // Relative, so that it holds under any prefix or path base. wwwroot/belfry.d.ts describes this module.
        var mount = services.GetRequiredService<IOptions<BelfryOptions>>().Value.Bayeux.Mounts is [var first, ..]
            ? $"..{first.TrimEnd('/')}"
            : throw new InvalidOperationException("Live HTML needs Bayeux, and bayeux.mounts is empty.");
        Map(folder, "belfry.js", $$"""
            export { Client } from {{JsonSerializer.Serialize($"{mount}/belfry.mjs")}};
            export const endpoint = new URL({{JsonSerializer.Serialize(mount)}}, import.meta.url);
            """);
        return folder;
    }

    private static void Map(RouteGroupBuilder folder, string name, string script)
    {
        var bytes = Encoding.UTF8.GetBytes(script);
        var tag = new EntityTagHeaderValue($"\"{Convert.ToHexStringLower(SHA256.HashData(bytes), 0, 12)}\"");
        folder.MapMethods(name, ["GET", "HEAD"], context =>
        {
            // A browser may keep it but must ask each time, so that an upgrade reaches every page.
            context.Response.Headers.CacheControl = "no-cache";
            return TypedResults.Bytes(bytes, "text/javascript; charset=utf-8", entityTag: tag).ExecuteAsync(context);
        });
    }
}
