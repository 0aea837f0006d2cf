using Belfry.Access;
using Belfry.Http;
using Belfry.SocketIo;
using Microsoft.Extensions.Options;

namespace Belfry.Hosting;

/// <summary>Maps Socket.IO's one route, however many namespaces a host adds.</summary>
internal sealed class SocketIoRoutes(IOptions<BelfryOptions> options, RequestGuard guard, SocketIoSessions sessions, IServiceProvider services)
{
    private bool _isMapped;

    private AppHost Host => services.GetRequiredService<AppHost>();

    public void Map(IEndpointRouteBuilder endpoints)
    {
        var (path, backend) = (options.Value.SocketIo.Path?.TrimEnd('/'), options.Value.SocketIo.Backend);

        // A Faye application that is already mounted there keeps its address.
        if (_isMapped || path is null || options.Value.Bayeux.Mounts.Any(mount => mount.TrimEnd('/').Equals(path, StringComparison.OrdinalIgnoreCase)))
        {
            return;
        }

        _isMapped = true;
        foreach (var name in backend?.Namespaces ?? [])
        {
            var logger = services.GetRequiredService<ILogger<BackendApplication>>();
            sessions.AddNamespace(name, new BackendApplication(Host, name, backend!, services.GetRequiredService<BackendClient>(), logger));
        }

        guard.Map(endpoints, $"{path}/{{**{SocketIoEndpoint.BelowPath}}}", services.GetRequiredService<SocketIoEndpoint>().HandleAsync, "POST, GET");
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
