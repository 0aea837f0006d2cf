using Belfry.Transport.WebSockets;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;

namespace Belfry.Transport.Listening;

/// <summary>
/// Gives a connection of the <see cref="Overflow"/> one request, and only one that is safe to cut short. It does not go by
/// the path, because a host names its own health checks.
/// </summary>
internal sealed class OverflowFilter : IStartupFilter
{
    public Action<IApplicationBuilder> Configure(Action<IApplicationBuilder> next) => app =>
    {
        app.Use(rest => context => Overflow.Holds(context.Features) ? ServeOnceAsync(context, rest) : rest(context));
        next(app);
    };

    private static Task ServeOnceAsync(HttpContext context, RequestDelegate rest)
    {
        context.Features.Get<OverflowConnection>()?.NoteRequest();
        context.Features.Get<IConnectionLifetimeNotificationFeature>()?.RequestClose();
        if (context.Request.Method is "GET" or "HEAD" or "OPTIONS" && !WebSocketUpgrade.IsRequested(context))
        {
            return rest(context);
        }

        context.Response.StatusCode = StatusCodes.Status503ServiceUnavailable;
        context.Response.ContentType = "text/plain; charset=utf-8";
        return context.Response.WriteAsync(Overflow.Cause);
    }
}
