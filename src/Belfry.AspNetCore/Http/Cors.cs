using Microsoft.AspNetCore.Http;

namespace Belfry.Http;

/// <summary>
/// Lets a page read the replies. It is not what decides who may do what, because CORS guards neither WebSockets nor JSONP.
/// </summary>
internal static class Cors
{
    private static readonly string[] s_ownHeaders = ["Idempotency-Key", "Last-Event-ID", "Cache-Control"];

    public static void AllowOrigin(HttpContext context, bool when)
    {
        var origin = context.Request.Headers.Origin.ToString();
        if (when && origin.Length > 0 && !origin.AsSpan().ContainsAnyExceptInRange(' ', '~'))
        {
            // Browsers refuse "*" on a request with credentials, and Faye's cross-origin transport always has them.
            var headers = context.Response.Headers;
            headers.AccessControlAllowOrigin = origin;
            headers.AccessControlAllowCredentials = "true";
            headers.Vary = "Origin";
        }
    }

    public static Task AnswerPreflightAsync(HttpContext context, string methods)
    {
        var headers = context.Response.Headers;
        var asked = context.Request.Headers.AccessControlRequestHeaders.ToString();
        headers.AccessControlAllowHeaders = string.Join(", ", s_ownHeaders
            .Where(name => asked.Contains(name, StringComparison.OrdinalIgnoreCase))
            .Prepend("Accept, Authorization, Content-Type, Pragma, X-Requested-With"));
        headers.AccessControlAllowMethods = methods;
        headers.AccessControlMaxAge = "86400";
        return Task.CompletedTask;
    }
}
