using System.Runtime.InteropServices;
using Belfry.Contract;
using Belfry.Http;
using Belfry.Publishing;

namespace Belfry.Api;

/// <summary>Checks all the messages of a backend's request before any is published.</summary>
internal sealed class BackendBatches(BrokerApi broker, RuleSet rules, Callers callers)
{
    /// <exception cref="ApiException">One of them was refused.</exception>
    public async Task<List<Prepared>> PrepareAsync(HttpContext context, IEnumerable<Message> messages)
    {
        var limits = broker.Limits;
        var backend = new Requester(callers.Backend(context), null, null, default);
        var key = context.Request.Headers["Idempotency-Key"].ToString();
        Dictionary<string, int> counts = [];
        List<Prepared> batch = [];
        foreach (var message in messages)
        {
            ApiException.ThrowIf(message.Data.Length > limits.MaxMessageBytes ? Refusal.MessageTooBig(limits)
                : message.Data.Length > limits.MaxJsonDepth && JsonText.DepthOf(message.Data) > limits.MaxJsonDepth ? Refusal.TooDeep(limits)
                : null);

            // Keys are per channel, so without the number a request's second item there would pass for a repeat of its first.
            var channel = rules.Spellings.Canonical(message.Channel);
            var who = key.Length == 0
                ? backend
                : backend with { Ext = KeyExt($"{key}#{CollectionsMarshal.GetValueRefOrAddDefault(counts, channel, out _)++}") };
            batch.Add(await broker.PrepareAsync(message, who));
            ApiException.ThrowIf(batch[^1].Refusal);
        }

        return batch;
    }

    private static byte[] KeyExt(string key) => [.. "{\"key\":"u8, .. JsonText.Quote(key), .. "}"u8];
}
