using Belfry.Transport.WebSockets;
using Microsoft.AspNetCore.Routing.Matching;

namespace Belfry.Rooms;

/// <summary>Lets a socket and a page share a route: the socket gets WebSocket requests, and the page the rest.</summary>
internal sealed class SocketRoutePolicy : MatcherPolicy, IEndpointSelectorPolicy, IEndpointComparerPolicy
{
    /// <summary>Ahead of the policy for methods, which would rank a page that names GET above the socket.</summary>
    public override int Order => new HttpMethodMatcherPolicy().Order - 1;

    public IComparer<Endpoint> Comparer => EndpointMetadataComparer<Marker>.Default;

    public bool AppliesToEndpoints(IReadOnlyList<Endpoint> endpoints) => endpoints.Any(IsSocket) && !endpoints.All(IsSocket);

    public Task ApplyAsync(HttpContext httpContext, CandidateSet candidates)
    {
        var valid = Enumerable.Range(0, candidates.Count).Where(candidates.IsValidCandidate).ToList();

        // With no page there, the socket's own answer says more than a 404.
        if (!WebSocketUpgrade.IsRequested(httpContext) && !valid.All(index => IsSocket(candidates[index].Endpoint)))
        {
            valid.ForEach(index => candidates.SetValidity(index, !IsSocket(candidates[index].Endpoint)));
        }

        return Task.CompletedTask;
    }

    private static bool IsSocket(Endpoint endpoint) => endpoint.Metadata.GetMetadata<Marker>() is not null;

    /// <summary>The metadata of an endpoint that takes only WebSockets.</summary>
    public sealed class Marker;
}
