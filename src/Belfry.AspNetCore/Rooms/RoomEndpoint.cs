using Belfry.Access;
using Belfry.Channels;
using Belfry.Http;
using Belfry.Transport.WebSockets;
using Microsoft.AspNetCore.Http;

namespace Belfry.Rooms;

/// <summary>Lets sockets into rooms.</summary>
internal sealed class RoomEndpoint(Doorway doorway, Entrance entrance, Callers callers, Lanes lanes, WebSocketHost sockets)
{
    public async Task HandleAsync(HttpContext context, string channel)
    {
        if (!WebSocketUpgrade.IsRequested(context))
        {
            await context.RequireWebSocketAsync();
            return;
        }

        var request = new ChannelRequest(context.Request, channel);
        var session = new RoomSession(doorway, callers.Identify(context), lanes, request);

        // A room carries any protocol's frames, and a browser that offered one fails the socket unless it is named.
        await (await session.JoinAsync(request) is { } refusal
            ? entrance.RefuseAsync(context, refusal)
            : session.AcceptAsync(context, sockets, WebSocketUpgrade.OfferedSubprotocols(context).FirstOrDefault()));
    }

    /// <summary>The host may guard its route room by room, so a visitor who asks for the room <c>*</c> must not hear them all.</summary>
    public Task HandleOwnRouteAsync(HttpContext context, Func<HttpContext, string?> channelOf) => channelOf(context) switch
    {
        null => entrance.RefuseAsync(context, new Refusal(404, "", "There is no such room")),
        var name when ChannelName.IsPattern(ChannelName.Normalize(name)) => entrance.RefuseAsync(context, Refusal.InvalidChannel(name)),
        var name => HandleAsync(context, name),
    };
}
