using Microsoft.Net.Http.Headers;

namespace Belfry.Http;

/// <summary>
/// Lets a page read the replies. It is not what decides who may do what, because CORS guards neither WebSockets nor JSONP.
/// </summary>
internal static class Cors
{
    private static readonly string[] s_usualHeaders = ["Accept", "Authorization", "Content-Type", "Pragma", "X-Requested-With"];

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

        // Named one by one, because "*" is no wildcard on a request with credentials.
        var asked = context.Request.Headers.GetCommaSeparatedValues(HeaderNames.AccessControlRequestHeaders)
            .Where(name => !name.AsSpan().ContainsAnyExceptInRange('!', '~'));
        headers.AccessControlAllowHeaders = string.Join(", ", s_usualHeaders.Union(asked, StringComparer.OrdinalIgnoreCase));
        headers.Vary = "Origin, Access-Control-Request-Headers";
        headers.AccessControlAllowMethods = methods;
        headers.AccessControlMaxAge = "86400";
        return Task.CompletedTask;
    }
}
