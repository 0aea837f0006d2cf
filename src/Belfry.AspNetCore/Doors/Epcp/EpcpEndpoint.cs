using Belfry.Api;
using Belfry.Sequencing;
using Microsoft.Extensions.Options;

namespace Belfry.Epcp;

/// <summary>The door for Pushpin's publishers.</summary>
internal sealed class EpcpEndpoint(IOptions<BelfryOptions> options, RuleSet rules, BackendBatches batches, Sequencer sequencer)
{
    public async Task PublishAsync(HttpContext context)
    {
        var items = ReadItems(await context.Request.ReadJsonAsync(options.Value.Limits));
        var batch = await batches.PrepareAsync(context, items.ConvertAll(item => item.Message));
        var sequenced = new SequencedItem[items.Count];
        for (var i = 0; i < items.Count; i++)
        {
            var (message, id, previousId, skipsOrder) = items[i];
            sequenced[i] = new SequencedItem(rules.Spellings.Canonical(message.Channel), batch[i], id, previousId) { SkipsOrder = skipsOrder };
        }

        ApiException.ThrowIf(await sequencer.PublishAsync(sequenced));

        await (context.Request.Headers.Accept.ToString().Contains("application/json", StringComparison.OrdinalIgnoreCase)
            ? context.Response.SendObjectAsync(json => json.WriteString("message", "Published"))
            : context.Response.SendLineAsync("Published"));
    }

    private List<EpcpItem> ReadItems(JsonField body)
    {
        try
        {
            var items = body["items"].Elements();
            ApiException.ThrowIf(items.Count > options.Value.Limits.MaxBatchMessages ? Refusal.BatchTooBig(options.Value.Limits) : null);
            return items.ConvertAll(EpcpItem.Read);
        }
        catch (ApiException error) when (error.Refusal.Code == 400)
        {
            throw new ApiException(400, $"Invalid format: {error.Message}");
        }
    }
}
