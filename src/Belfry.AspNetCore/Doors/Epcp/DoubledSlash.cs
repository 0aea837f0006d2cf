using Microsoft.AspNetCore.Hosting;

namespace Belfry.Epcp;

/// <summary>
/// Publishers add <c>/publish/</c> to a base that may end in a slash. No route can have an empty segment, so the path is
/// mended before routing.
/// </summary>
internal sealed class DoubledSlash : IStartupFilter
{
    private const string Doubled = "//publish/";

    public Action<IApplicationBuilder> Configure(Action<IApplicationBuilder> next) => app => next(app.Use(rest => context =>
    {
        if (context.Request.Path.Value is { } path && path.EndsWith(Doubled, StringComparison.Ordinal))
        {
            context.Request.Path = new PathString(path.Remove(path.Length - Doubled.Length, 1));
        }

        return rest(context);
    }));
}
