using Belfry.Http;
using Microsoft.Net.Http.Headers;

namespace Belfry.Server.WebConsole;

/// <summary>Serves the pages straight from the executable's resources. They hold no data, so they need no key.</summary>
internal static class ConsoleFiles
{
    // With no form action, a form that is sent before its script has loaded cannot put the key into a URL.
    private const string Policy =
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; "
        + "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'";

    public static Task SendAsync(HttpContext context, string path)
    {
        var (request, headers) = (context.Request, context.Response.Headers);
        if (!HttpMethods.IsGet(request.Method) && !HttpMethods.IsHead(request.Method))
        {
            headers.Allow = "GET, HEAD";
            return context.RefuseAsync(new Refusal(405, "", "The method must be GET") { HttpStatus = 405 });
        }

        // Relative, like every link in the pages, so that a proxy may put the console under a prefix.
        if (path.Length == 0 && !request.Path.Value!.EndsWith('/'))
        {
            context.Response.Redirect($".{ConsoleRoutes.Root}/");
            return Task.CompletedTask;
        }

        var (assembly, file) = (typeof(ConsoleFiles).Assembly, path.Length == 0 ? "index.html" : path);

        // A build on Windows names the resources with backslashes.
        if (Array.Find(assembly.GetManifestResourceNames(), name => name.Replace('\\', '/') == "console/" + file) is not { } resource)
        {
            return context.RefuseAsync(new Refusal(404, "", "Not found"));
        }

        headers.CacheControl = "no-cache";
        headers.ContentSecurityPolicy = Policy;
        headers.XContentTypeOptions = "nosniff";
        headers.XFrameOptions = "DENY";
        headers["Cross-Origin-Opener-Policy"] = "same-origin";
        headers["Referrer-Policy"] = "same-origin";
        var build = new EntityTagHeaderValue($"\"{assembly.ManifestModule.ModuleVersionId:N}\"");
        return TypedResults.Stream(assembly.GetManifestResourceStream(resource)!, TypeOf(file), entityTag: build).ExecuteAsync(context);
    }

    private static string TypeOf(string file) => Path.GetExtension(file) switch
    {
        ".html" => "text/html; charset=utf-8",
        ".css" => "text/css; charset=utf-8",
        ".js" => "text/javascript; charset=utf-8",
        ".svg" => "image/svg+xml",
        _ => "application/octet-stream",
    };
}
