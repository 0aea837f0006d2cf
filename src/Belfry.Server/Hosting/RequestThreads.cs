using Belfry.Api;
using Belfry.Transport.Native;

namespace Belfry.Server.Hosting;

/// <summary>
/// Serves a backend's run of publishes on the event loop that has its socket, as a WebSocket's publishes are served, and every
/// other request on the thread pool. Only the executable does this: a host's middleware and loggers may block.
/// </summary>
internal static class RequestThreads
{
    // What a loop reads from a socket in one turn. Parsing a larger body would hold up its other sockets.
    private const int MostBodyBytes = 64 * 1024;

    /// <summary>Must be the first middleware after routing.</summary>
    public static RequestDelegate Choose(RequestDelegate next) => context =>
    {
        if (context.Features.Get<RequestScheduler>() is not { } scheduler)
        {
            return next(context);
        }

        // The choice holds for the rest of this request, and for the head of the next, which is likely to be of its kind.
        var isForLoop = IsSmallPublish(context);
        scheduler.UsesLoop = isForLoop;
        return isForLoop || EventLoop.Current is null ? next(context) : ServeOnPoolAsync(next, context);
    };

    // HTTP/2 gives each request to the pool whichever thread read it.
    private static bool IsSmallPublish(HttpContext context) =>
        context.Request.ContentLength <= MostBodyBytes
        && !HttpProtocol.IsHttp2(context.Request.Protocol)
        && context.GetEndpoint()?.Metadata.GetMetadata<ApiRoute>() is { Access: ApiAccess.Publisher };

    private static async Task ServeOnPoolAsync(RequestDelegate next, HttpContext context)
    {
        await Task.Yield();
        await next(context);
    }
}
