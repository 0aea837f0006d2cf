using Belfry.Access;
using Belfry.Http;
using Belfry.Sessions;
using Microsoft.AspNetCore.Http;

namespace Belfry.Streams;

/// <summary>Opens the responses of <c>/sse</c> and <c>/stream</c>.</summary>
internal sealed class StreamEndpoint(Doorway doorway, Entrance entrance, Callers callers, Lanes lanes)
{
    private delegate StreamSession NewSession(Broker broker, Caller caller, StreamedResponse response, bool enveloped);

    public Task SendEventsAsync(HttpContext context, string channel) =>
        RunAsync(context, channel, (broker, caller, response, enveloped) => new EventStreamSession(broker, caller, response, enveloped));

    public Task SendBytesAsync(HttpContext context, string channel) =>
        RunAsync(context, channel, (broker, caller, response, enveloped) => new ByteStreamSession(broker, caller, response, enveloped));

    private async Task RunAsync(HttpContext context, string channel, NewSession newSession)
    {
        var request = new ChannelRequest(context.Request, channel);
        using var response = new StreamedResponse(context, doorway.Broker);
        var session = newSession(doorway.Broker, callers.Identify(context), response, request.WantsEnvelope);
        session.AdoptLane(lanes.For(null));
        try
        {
            var subscribed = await request.OpenAsync(doorway, session);
            await (subscribed.Refusal is { } refusal
                ? entrance.RefuseAsync(context, refusal)
                : session.RunAsync(context, subscribed, request.Channel));
        }
        finally
        {
            session.Close(SessionEnd.Left);
        }
    }
}
