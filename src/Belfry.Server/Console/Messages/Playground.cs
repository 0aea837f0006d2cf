using Belfry.Access;
using Belfry.Api;
using Belfry.Http;
using Belfry.Messages;
using Belfry.Sessions;

namespace Belfry.Server.WebConsole;

/// <summary>Tails and publishes with the operator's authority, which no access rule binds.</summary>
internal sealed class Playground(Doorway doorway, Callers callers, Lanes lanes, BackendBatches batches)
{
    public async Task TailAsync(HttpContext context)
    {
        var pattern = context.Request.Query.Required("channel").AsChannel(doorway.Broker.Limits, mayBePattern: true);
        ApiException.ThrowIf(AccessPolicy.CheckReserved(callers.Backend(context), pattern));
        using var response = new StreamedResponse(context, doorway.Broker);
        var tail = new TailSession(doorway.Broker, response);
        tail.AdoptLane(lanes.For(null));
        try
        {
            ApiException.ThrowIf(await doorway.ConnectAsync(tail));
            var subscribed = await doorway.SubscribeAsync(tail, pattern);
            ApiException.ThrowIf(subscribed.Refusal);
            subscribed.Start();
            await response.RunEventStreamAsync(":\n\n"u8, tail.WritePending);
        }
        finally
        {
            tail.Close(SessionEnd.Left);
        }
    }

    /// <summary>The body is the message's data.</summary>
    public async Task PublishAsync(HttpContext context)
    {
        var channel = context.Request.Query.Required("channel").AsChannel(doorway.Broker.Limits);
        var data = await context.Request.ReadJsonAsync(doorway.Broker.Limits);
        var batch = await batches.PrepareAsync(context, [new Message(channel, data.Json.ToArray())]);
        ApiException.ThrowIf(await doorway.Publisher.CommitAllAsync(batch));
        await context.Response.SendMsgAsync("Published");
    }
}
