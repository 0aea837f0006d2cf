using Belfry.Access;
using Belfry.Http;
using Belfry.SocketIo;
using Microsoft.Extensions.Options;

namespace Belfry.Hosting;

/// <summary>Maps Socket.IO's one route, however many namespaces a host adds.</summary>
internal sealed class SocketIoRoutes(IOptions<BelfryOptions> options, RequestGuard guard, SocketIoSessions sessions, IServiceProvider services)
{
    private bool _isMapped;

    /// <summary>The namespaces that have C# handlers.</summary>
    public IEnumerable<string> Handled =>
        sessions.Namespaces.Where(space => _isMapped && space.Application is HandlerApplication { HasHandlers: true }).Select(space => space.Name);

    private AppHost Host => services.GetRequiredService<AppHost>();

    /// <summary>Where Socket.IO is served, if anywhere. A Faye application that is already mounted there keeps its address.</summary>
    public static string? PathIn(BelfryOptions options) =>
        options.SocketIo.Path?.TrimEnd('/') is { } path && !options.Bayeux.IsMountedAt(path)
            ? path
            : null;

    public void Map(IEndpointRouteBuilder endpoints)
    {
        var (path, backend) = (PathIn(options.Value), options.Value.SocketIo.Backend);
        if (_isMapped || path is null)
        {
            return;
        }

        _isMapped = true;
        sessions.Router = services.GetRequiredService<ConnectionRouter>();
        foreach (var name in backend?.Namespaces ?? [])
        {
            var logger = services.GetRequiredService<ILogger<BackendApplication>>();
            sessions.AddNamespace(name, new BackendApplication(Host, name, backend!, services.GetRequiredService<BackendClient>(), logger));
        }

        // Around the guard, whose own refusals the client gets while the server stops.
        guard.Map(endpoints, $"{path}/{{**{SocketIoEndpoint.BelowPath}}}", services.GetRequiredService<SocketIoEndpoint>().HandleAsync, "POST, GET")
            .Add(route => route.RequestDelegate = PythonClient.WithUndecodablePostErrors(route.RequestDelegate!));
    }

    /// <summary>The namespace's application, which begins with no handlers.</summary>
    public Application ApplicationFor(string name)
    {
        if (sessions.FindNamespace(name)?.Application is not Application application)
        {
            sessions.AddNamespace(name, application = new HandlerApplication(Host, name));
        }

        return application;
    }
}
