using Belfry.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Server.Kestrel.Core;

namespace Belfry.Server.Hosting;

/// <summary>One limit for a request's URL and headers together, so that a token which fits in one fits in the other.</summary>
internal static class RequestHeadLimit
{
    private const int MostBytes = 64 * 1024;
    private const int MostHeaders = 100;

    // Kestrel refuses with an empty body, so its own limits are only a backstop.
    private const int Backstop = 4;

    public static void MakeRoom(KestrelServerLimits limits)
    {
        limits.MaxRequestLineSize = limits.MaxRequestHeadersTotalSize = limits.Http2.MaxRequestHeaderFieldSize = Backstop * MostBytes;
        limits.MaxRequestHeaderCount = Backstop * MostHeaders;
    }

    public static RequestDelegate Enforce(RequestDelegate next) => context =>
    {
        if (Check(context) is not { } refusal)
        {
            return next(context);
        }

        // The refusal tells nothing that any page may not read.
        Cors.AllowOrigin(context, when: true);
        return context.RequestServices.GetRequiredService<RequestGuard>().RefuseAsync(context, refusal);
    };

    private static Refusal? Check(HttpContext context)
    {
        var (url, headers, count) = (context.Features.GetRequiredFeature<IHttpRequestFeature>().RawTarget.Length, 0, 0);
        foreach (var (name, values) in context.Request.Headers)
        {
            foreach (var value in values)
            {
                (headers, count) = (headers + name.Length + (value?.Length ?? 0), count + 1);
            }
        }

        if (url + headers > MostBytes)
        {
            var status = url > headers ? StatusCodes.Status414UriTooLong : StatusCodes.Status431RequestHeaderFieldsTooLarge;
            return new Refusal(status, "", $"The URL and the headers together are longer than the limit of {MostBytes} bytes");
        }

        return count > MostHeaders
            ? new Refusal(StatusCodes.Status431RequestHeaderFieldsTooLarge, "", $"There are more headers than the limit of {MostHeaders}")
            : null;
    }
}
