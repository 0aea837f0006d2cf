using System.Diagnostics.CodeAnalysis;
using Belfry;
using Belfry.Bayeux;
using Belfry.Contract;
using Belfry.Hosting;
using Belfry.Http;
using Microsoft.Extensions.Options;

namespace Microsoft.AspNetCore.Builder;

/// <summary>Maps Belfry's routes.</summary>
public static class BelfryEndpointRouteBuilderExtensions
{
    /// <summary>
    /// Maps Bayeux at each of <see cref="BayeuxOptions.Mounts"/>, and the other routes, such as <c>/ws</c> and <c>/sse</c>.
    /// No WebSocket or CORS middleware is needed.
    /// </summary>
    /// <param name="endpoints">The application.</param>
    /// <param name="prefix">What comes before every route: with <c>/realtime</c>, Bayeux is at <c>/realtime/faye</c>.</param>
    /// <returns>A builder for conventions, such as authorization, that apply to all of the routes.</returns>
    public static IEndpointConventionBuilder MapBelfry(this IEndpointRouteBuilder endpoints, [StringSyntax("Route")] string prefix = "")
    {
        ArgumentNullException.ThrowIfNull(endpoints);
        var services = endpoints.ServiceProvider;
        if (services.GetService<BrokerApi>() is null)
        {
            throw new InvalidOperationException("Call builder.Services.AddBelfry() before MapBelfry().");
        }

        var options = services.GetRequiredService<IOptions<BelfryOptions>>().Value;
        var group = endpoints.MapGroup(prefix);
        var guard = services.GetRequiredService<RequestGuard>();
        var bayeux = services.GetRequiredService<BayeuxEndpoint>();
        foreach (var mount in options.Bayeux.Mounts.Select(mount => mount.TrimEnd('/')).Distinct(StringComparer.OrdinalIgnoreCase))
        {
            guard.Map(group, $"{mount}/{{**{BayeuxEndpoint.BelowMount}}}", bayeux.HandleAsync, "POST, GET", BayeuxEndpoint.AsksForScript);
            if (mount.Length > 0)
            {
                group.MapMethods($"{mount}.js", ["GET", "HEAD"], guard.ForClients(ClientScripts.ServeBesideMountAsync, "GET", isForAnyPage: _ => true));
            }
        }

        group.MapApi(options);
        ChannelRoutes.Map(group, services);
        return group;
    }
}
