using System.Diagnostics.CodeAnalysis;
using Belfry;
using Belfry.Hosting;
using Belfry.SocketIo;

namespace Microsoft.AspNetCore.Builder;

/// <summary>Serves Socket.IO's clients.</summary>
public static class BelfrySocketIoRouteBuilderExtensions
{
    /// <summary>
    /// Adds a namespace, whose clients can use channels and whatever handlers follow. The first call maps
    /// <see cref="SocketIoOptions.Path"/> for all namespaces, so a group's prefix and conventions count only there.
    /// </summary>
    /// <param name="endpoints">The application.</param>
    /// <param name="name">The namespace, such as <c>/admin</c>. Clients can always connect to <c>/</c>.</param>
    [RequiresUnreferencedCode("The handlers' parameters and results are bound by reflection, once.")]
    public static SocketIoBuilder MapSocketIo(this IEndpointRouteBuilder endpoints, string name = "/")
    {
        ArgumentNullException.ThrowIfNull(endpoints);
        name = SocketIoServer.NameOf(name);
        var routes = endpoints.ServiceProvider.GetService<SocketIoRoutes>()
            ?? throw new InvalidOperationException("Call builder.Services.AddBelfry() before MapSocketIo().");
        routes.Map(endpoints);

        // So that SocketIoServer reaches the clients there too.
        routes.ApplicationFor(Packet.MainNamespace);
        return new SocketIoBuilder(routes.ApplicationFor(name), endpoints.ServiceProvider);
    }
}
