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

    public Task HandleOwnRouteAsync(HttpContext context, Func<HttpContext, string?> channelOf)
    {
        // The callback may choose by the user, which must not rest on a cookie that another site's page has borrowed.
        var channel = channelOf(entrance.TrustsCookies(context.Request) ? context : callers.CopyForHost(context, callers.Identify(context)));

        // The host may guard its route room by room, so a visitor who asks for the room "*" must not hear them all.
        return channel is null ? entrance.RefuseAsync(context, new Refusal(404, "", "There is no such room"))
            : ChannelName.IsPattern(ChannelName.Normalize(channel)) ? entrance.RefuseAsync(context, Refusal.InvalidChannel(channel))
            : PathNames.CheckRoom(context, channel) is { } refusal ? entrance.RefuseAsync(context, refusal)
            : HandleAsync(context, channel);
    }
}
