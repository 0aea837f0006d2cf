using Belfry.Engines;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Mvc;
using Microsoft.AspNetCore.Mvc.Controllers;
using Microsoft.AspNetCore.Mvc.Filters;

namespace Belfry.Razor;

/// <summary>
/// Notes where the history of changes stands before a page's handler reads any data. Whatever that read misses is published
/// after this position, and so is replayed. Taken as the markup is written, it would skip the changes in between.
/// </summary>
internal sealed class PagePositions(IEngine engine) : IAsyncResourceFilter
{
    // Resuming from this is a gap, so the page reloads its content once the engine is back.
    private const string Unknown = "unknown";

    public static string Of(HttpContext context) => context.Features.Get<Noted>()?.Position ?? throw new InvalidOperationException(
        "live-view works in a Razor Page or a Controller's view, and not inside the template of another live view.");

    public async Task OnResourceExecutionAsync(ResourceExecutingContext context, ResourceExecutionDelegate next)
    {
        // An API's controllers have no views, and should not pay for a trip to the engine.
        if (context.ActionDescriptor is not ControllerActionDescriptor action || action.ControllerTypeInfo.IsAssignableTo(typeof(Controller)))
        {
            context.HttpContext.Features.Set(new Noted(await ReadAsync()));
        }

        await next();
    }

    private async ValueTask<string> ReadAsync()
    {
        try
        {
            return (await engine.ReadAsync(new HistoryQuery(LiveChannels.All))).Start.ToString();
        }
        catch (EngineException)
        {
            return Unknown;
        }
    }

    private sealed record Noted(string Position);
}
