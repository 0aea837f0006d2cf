using System.Diagnostics.CodeAnalysis;
using Belfry;
using Belfry.Http;
using Belfry.Rooms;

namespace Microsoft.AspNetCore.Builder;

/// <summary>
/// Maps WebSockets on the application's own routes. They take only WebSocket requests, so a page can be mapped on the
/// same route in any of the usual ways. Access rules, allowed origins and caps apply as to every protocol.
/// </summary>
public static class BelfrySocketRouteBuilderExtensions
{
    /// <summary>Maps a room whose channel is spelled like its route, such as <c>/chat/{room}</c>.</summary>
    /// <returns>A builder for conventions, such as authorization.</returns>
    public static IEndpointConventionBuilder MapRoom(this IEndpointRouteBuilder endpoints, [StringSyntax("Route")] string route) =>
        endpoints.MapRoom(route, route);

    /// <summary>Maps a room like those under <c>/ws</c>, except that it takes no wildcard.</summary>
    /// <param name="endpoints">The application.</param>
    /// <param name="route">Where, such as <c>/chat/{room}</c>.</param>
    /// <param name="channel">
    /// The channel, with route values in braces, such as <c>/rooms/{room}</c>. A <c>%2F</c> in a value stays those three
    /// characters, since a slash could lead to a room that another route guards.
    /// </param>
    /// <returns>A builder for conventions, such as authorization.</returns>
    public static IEndpointConventionBuilder MapRoom(
        this IEndpointRouteBuilder endpoints, [StringSyntax("Route")] string route, string channel)
    {
        ArgumentNullException.ThrowIfNull(route);
        ArgumentNullException.ThrowIfNull(channel);
        return endpoints.MapRoom(route, new ChannelTemplate(channel).Fill);
    }

    /// <summary>Maps a room like those under <c>/ws</c>, except that it takes no wildcard.</summary>
    /// <param name="endpoints">The application.</param>
    /// <param name="route">Where, such as <c>/chat/{room}</c>.</param>
    /// <param name="channelOf">Gives a request's channel, or null to refuse it.</param>
    /// <returns>A builder for conventions, such as authorization.</returns>
    public static IEndpointConventionBuilder MapRoom(
        this IEndpointRouteBuilder endpoints, [StringSyntax("Route")] string route, Func<HttpContext, string?> channelOf)
    {
        ArgumentNullException.ThrowIfNull(channelOf);
        var rooms = Require<RoomEndpoint>(endpoints, nameof(MapRoom));
        return Map(endpoints, route, context => rooms.HandleOwnRouteAsync(context, channelOf));
    }

    /// <summary>
    /// Maps a WebSocket that the application handles itself. The socket is closed with 1000 when the handler returns, and
    /// with 1011 if it throws. A handler that blocks holds up no other client.
    /// </summary>
    /// <param name="endpoints">The application.</param>
    /// <param name="route">Where.</param>
    /// <param name="handler">Runs once for each socket.</param>
    /// <param name="subprotocols">Those that it speaks, best first. The first of them that the client offers is chosen.</param>
    /// <returns>A builder for conventions, such as authorization.</returns>
    public static IEndpointConventionBuilder MapSocket(
        this IEndpointRouteBuilder endpoints, [StringSyntax("Route")] string route, Func<BelfrySocket, Task> handler,
        IReadOnlyList<string>? subprotocols = null)
    {
        ArgumentNullException.ThrowIfNull(handler);
        var sockets = Require<SocketEndpoint>(endpoints, nameof(MapSocket));
        string[] spoken = [.. subprotocols ?? []];
        return Map(endpoints, route, context => sockets.HandleAsync(context, handler, spoken));
    }

    private static IEndpointConventionBuilder Map(IEndpointRouteBuilder endpoints, string route, RequestDelegate door) => endpoints
        .Map(route, endpoints.ServiceProvider.GetRequiredService<RequestGuard>().ForClients(door, "GET"))
        .WithMetadata(new SocketRoutePolicy.Marker());

    private static T Require<T>(IEndpointRouteBuilder endpoints, string method)
    {
        ArgumentNullException.ThrowIfNull(endpoints);
        return endpoints.ServiceProvider.GetService<T>()
            ?? throw new InvalidOperationException($"Call builder.Services.AddBelfry() before {method}().");
    }
}
