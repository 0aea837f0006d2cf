using Microsoft.AspNetCore.Http;

namespace Belfry.Http;

/// <summary>
/// Lets any page read the replies, so that it can also read a refusal. What a page may do is decided by the access rules,
/// because CORS does not guard WebSockets or JSONP.
/// </summary>
internal static class Cors
{
    public static void AllowOrigin(HttpContext context)
    {
        var origin = context.Request.Headers.Origin.ToString();
        if (origin.Length > 0 && !origin.AsSpan().ContainsAnyExceptInRange(' ', '~'))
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
        headers.AccessControlAllowHeaders = "Accept, Authorization, Content-Type, Pragma, X-Requested-With";
        headers.AccessControlAllowMethods = methods;
        headers.AccessControlMaxAge = "86400";
        return Task.CompletedTask;
    }
}
