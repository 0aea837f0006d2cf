using Tutoring.Hosting;
using Tutoring.Model;
using Tutoring.SignIn;
using Tutoring.Storage;

namespace Tutoring.Web;

/// <summary>The view over everyone. Lists come in pages, each going on from the last item of the one before.</summary>
internal static class SupervisorRoutes
{
    private const int PageSize = 50;

    public static void MapSupervision(this IEndpointRouteBuilder api)
    {
        var routes = api.MapGroup("").AddEndpointFilter(RequireSupervisorAsync);
        routes.MapGet("/tally", (IStore store) => store.ReadTallyAsync());
        routes.MapGet("/teachers", (long? after, IStore store) => store.ListPeopleAsync(Role.Teacher, after ?? -1, PageSize));
        routes.MapGet("/students", (long? after, IStore store) => store.ListPeopleAsync(Role.Student, after ?? -1, PageSize));
        routes.MapGet("/chats", (bool? open, long? before, IStore store) => store.ListChatsAsync(open ?? false, before ?? long.MaxValue, PageSize));
    }

    private static async ValueTask<object?> RequireSupervisorAsync(EndpointFilterInvocationContext context, EndpointFilterDelegate next)
    {
        var services = context.HttpContext.RequestServices;
        if (services.GetRequiredService<Settings>().IsOpen)
        {
            return await next(context);
        }

        return await services.GetRequiredService<Tokens>().IdentifyAsync(context.HttpContext.Request) switch
        {
            null => Errors.SignInFirst,
            { Role: Role.Supervisor } => await next(context),
            _ => Errors.Forbidden("Only supervisors can see this."),
        };
    }
}
