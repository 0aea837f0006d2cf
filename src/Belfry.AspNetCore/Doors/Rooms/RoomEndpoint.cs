using Belfry.Contract;
using Belfry.Http;
using Belfry.Transport.WebSockets;

namespace Belfry.Rooms;

/// <summary>Lets sockets into rooms.</summary>
internal sealed class RoomEndpoint(BrokerApi broker, RequestGuard guard, Callers callers, Lanes lanes, WebSocketHost sockets)
{
    public async Task HandleAsync(HttpContext context, string channel)
    {
        if (!WebSocketUpgrade.IsRequested(context))
        {
            await context.RequireWebSocketAsync();
            return;
        }

        var request = new ChannelRequest(context.Request, channel);
        var socket = new RoomSocket(broker, callers.Identify(context), lanes, request);

        // A room carries any protocol's frames, and a browser that offered one fails the socket unless it is named.
        await (await socket.JoinAsync(request) is { } refusal
            ? guard.RefuseAsync(context, refusal)
            : socket.AcceptAsync(context, sockets, WebSocketUpgrade.OfferedSubprotocols(context).FirstOrDefault()));
    }

    public Task HandleOwnRouteAsync(HttpContext context, Func<HttpContext, string?> channelOf)
    {
        // The callback may choose by the user, which must not rest on a cookie that another site's page has borrowed.
        var channel = channelOf(guard.TrustsCookies(context.Request) ? context : callers.CopyForHost(context, callers.Identify(context)));

        // The host may guard its route room by room, so a visitor who asks for the room "*" must not hear them all.
        return channel is null ? guard.RefuseAsync(context, new Refusal(404, "", "There is no such room"))
            : ChannelName.IsPattern(ChannelName.Normalize(channel)) ? guard.RefuseAsync(context, Refusal.InvalidChannel(channel))
            : HandleAsync(context, channel);
    }
}
