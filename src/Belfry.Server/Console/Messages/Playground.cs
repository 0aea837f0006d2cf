using Belfry.Access;
using Belfry.Api;
using Belfry.Contract;
using Belfry.Http;

namespace Belfry.Server.WebConsole;

/// <summary>Tails and publishes with the operator's authority, which no access rule binds.</summary>
internal sealed class Playground(BrokerApi broker, Callers callers, BackendBatches batches, StreamedResponses responses, TimeProvider time)
{
    public async Task TailAsync(HttpContext context)
    {
        var pattern = context.Request.Query.Required("channel").AsChannel(broker.Limits, mayBePattern: true);
        ApiException.ThrowIf(AccessPolicy.CheckReserved(callers.Backend(context), pattern));
        var response = responses.Create();
        var tail = new TailSubscriber(broker, response, time);
        try
        {
            ApiException.ThrowIf(await broker.ConnectAsync(tail.Session));
            var subscribed = await broker.SubscribeAsync(tail.Session, pattern);
            ApiException.ThrowIf(subscribed.Refusal);
            subscribed.Start();
            await response.RunEventStreamAsync(context, tail, ":\n\n"u8);
        }
        finally
        {
            tail.Session.Close(SessionEnd.Left);
        }
    }

    /// <summary>The body is the message's data.</summary>
    public async Task PublishAsync(HttpContext context)
    {
        var channel = context.Request.Query.Required("channel").AsChannel(broker.Limits);
        var data = await context.Request.ReadJsonAsync(broker.Limits);
        var batch = await batches.PrepareAsync(context, [new Message(channel, data.Json.ToArray())]);
        ApiException.ThrowIf(await broker.CommitAllAsync(batch));
        await context.Response.SendMsgAsync("Published");
    }
}
