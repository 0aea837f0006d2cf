// The samples of docs/live-html.md
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Components;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.Docs.Samples;

internal static class LiveHtmlSamples
{
    public static void SetUp(WebApplicationBuilder builder)
    {
        builder.Services.AddRazorPages();
        builder.Services.AddBelfry().AddLiveHtml(live =>
        {
            live.Records<Lot>(lot => lot.Id, lot => lot.Version).AddView<LotPanel>("lot");
            live.Records<Bid>(bid => bid.Id).AddList("bids", "_BidRow", scope: bid => bid.LotId, order: bid => -bid.Amount);
        });
        var app = builder.Build();
        app.MapRazorPages();
        app.MapBelfry();
        app.MapLiveHtml();
    }

    public static async Task UseAsync(LiveHtml live, Lot lot, Bid bid)
    {
        await live.CreatedAsync(bid);
        await live.UpdatedAsync(lot);
        await live.RemovedAsync(lot);
    }

    public sealed record Lot(long Id, long Version);

    public sealed record Bid(long Id, long LotId, long Amount);

    public sealed class LotPanel : ComponentBase;
}
