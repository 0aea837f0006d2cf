using Belfry.Api;
using Belfry.Http;
using Belfry.Server.Hosting;

// Not Belfry.Server.Console, which would hide System.Console from the whole executable.
namespace Belfry.Server.WebConsole;

/// <summary>
/// Everything under <c>/console</c>. The routes under <c>api/</c> serve these pages alone and change with them. One endpoint
/// stands for all, and each handler is made for its request, so a console that nobody has open keeps next to nothing.
/// </summary>
internal static class ConsoleRoutes
{
    public const string Root = "/console";

    public static void MapConsole(this WebApplication app, Func<KeyPlace> keyPlace, Func<IReadOnlyList<string>> warnings)
    {
        var services = app.Services;

        // Made now, because a node must answer a console that is open on another.
        var requests = new ConsoleRequests(services);
        app.Map(Root + "/{**path}", context => HandleAsync(context, services, requests, keyPlace, warnings));
    }

    private static Task HandleAsync(
        HttpContext context, IServiceProvider services, ConsoleRequests requests, Func<KeyPlace> keyPlace, Func<IReadOnlyList<string>> warnings)
    {
        var path = context.GetRouteValue("path") as string ?? "";
        return path switch
        {
            "api/key-place" => Pass<SignIn>("GET", _ => SignIn.TellKeyPlaceAsync(context, keyPlace()), ApiAccess.Visitor),
            "api/sign-in" => Pass<SignIn>("POST", signIn => signIn.IssueTokenAsync(context)),
            "api/nodes" => Pass<ClusterEndpoints>("GET", cluster => cluster.NodesAsync(context, requests)),
            "api/channels" => Pass<ClusterEndpoints>("GET", cluster => cluster.ChannelsAsync(context, requests)),
            "api/connections" => Pass<ClusterEndpoints>("GET", cluster => cluster.ConnectionsAsync(context, requests)),
            "api/disconnect" => Pass<ClusterEndpoints>("POST", cluster => cluster.DisconnectAsync(context, requests)),
            "api/refusals" => Pass<ClusterEndpoints>("GET", cluster => cluster.RefusalsAsync(context, requests)),
            "api/rules" => Pass<AccessEndpoints>("GET", access => access.RulesAsync(context, warnings())),
            "api/explain" => Pass<AccessEndpoints>("POST", access => access.ExplainAsync(context)),
            "api/rule" => Pass<ChannelDetails>("GET", channel => channel.RuleAsync(context)),
            "api/members" => Pass<ChannelDetails>("GET", channel => channel.MembersAsync(context)),
            "api/history" => Pass<ChannelDetails>("GET", channel => channel.HistoryAsync(context)),
            "api/tail" => Pass<Playground>("GET", playground => playground.TailAsync(context)),
            "api/publish" => Pass<Playground>("POST", playground => playground.PublishAsync(context)),

            // Where the key would be refused for coming in the clear, there is no form to type it into.
            _ => services.GetRequiredService<RequestGuard>().CheckHttps(context.Request) is { } refusal
                ? context.RefuseAsync(refusal)
                : ConsoleFiles.SendAsync(context, path),
        };

        Task Pass<T>(string method, Func<T, Task> handle, ApiAccess access = ApiAccess.Backend) =>
            services.GetRequiredService<ApiGuard>().HandleAsync(
                new(path, method, path, access, "", (provider, _) => handle(ActivatorUtilities.CreateInstance<T>(provider)), []), context);
    }
}
