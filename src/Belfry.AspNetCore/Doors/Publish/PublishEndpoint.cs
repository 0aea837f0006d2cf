using Belfry.Api;
using Belfry.Contract;
using Belfry.Http;

namespace Belfry.Publish;

/// <summary><c>POST /publish/{channel}</c>: a backend publishes the body of its request.</summary>
internal sealed class PublishEndpoint(BackendBatches batches, BrokerApi broker)
{
    public async Task PublishAsync(HttpContext context)
    {
        var channel = PathNames.NameIn(context).AsChannel(broker.Limits);
        var message = await PostedMessage.ReadAsync(context.Request, channel, broker.Limits);
        var prepared = (await batches.PrepareAsync(context, [message]))[0];

        // Whoever retries has not seen the first answer, and needs the same one.
        var key = prepared.Key is null ? null : prepared.Key with { KeepsPosition = true };
        ApiException.ThrowIf(await broker.CommitAsync(prepared with { Key = key }));

        await context.Response.SendObjectAsync(json =>
        {
            json.WriteString("channel", channel);
            json.WriteString("position", prepared.Message?.Position?.ToString());
        });
    }
}
