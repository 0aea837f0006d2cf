using Belfry.Contract;
using Belfry.Http;

namespace Belfry.Streams;

/// <summary>Opens the responses of <c>/sse</c> and <c>/stream</c>.</summary>
internal sealed class StreamEndpoint(BrokerApi broker, RequestGuard guard, Callers callers, StreamedResponses responses)
{
    private delegate StreamSubscriber NewStream(Caller caller, StreamedResponse response, bool enveloped);

    public Task SendEventsAsync(HttpContext context, string channel) =>
        RunAsync(context, channel, (caller, response, enveloped) => new EventStreamSubscriber(broker, caller, response, enveloped));

    public Task SendBytesAsync(HttpContext context, string channel) =>
        RunAsync(context, channel, (caller, response, enveloped) => new ByteStreamSubscriber(broker, caller, response, enveloped));

    private async Task RunAsync(HttpContext context, string channel, NewStream newStream)
    {
        var request = new ChannelRequest(context.Request, channel);
        var stream = newStream(callers.Identify(context), responses.Create(), request.WantsEnvelope);
        var subscribed = await request.OpenAsync(broker, stream.Session);
        try
        {
            await (subscribed.Refusal is { } refusal
                ? guard.RefuseAsync(context, refusal)
                : stream.RunAsync(context, subscribed, request.Channel));
        }
        catch
        {
            stream.Session.Close(SessionEnd.Left);
            throw;
        }
    }
}
