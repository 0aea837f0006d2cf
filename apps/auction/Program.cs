using Auction.Accounts;
using Auction.Bids;
using Auction.Lots;
using Auction.Storage;
using Auction.Web;
using Belfry.Apps;

return await Startup.RunAsync(async () =>
{
    var builder = WebApplication.CreateBuilder(args);
    builder.UseDefaultUrl("http://localhost:5300");
    builder.Logging.LeaveOutFailedStarts();
    var data = new DataFolder(builder.Configuration["data"] ?? "belfry-data");

    builder.Services.AddBelfry().AddLiveHtml(live =>
    {
        live.SigningKey = data.Secret("signing-key");
        live.Records<Lot>(lot => lot.Id, lot => lot.Version)
            .AddView<LotPanel>("lot")
            .AddList("lots", "_LotCard", order: lot => lot.Id)
            .AddList<DeskRow>("desk", order: lot => lot.Id);
        live.Records<Bid>(bid => bid.Id)
            .AddList("bids", "_BidRow", scope: bid => bid.LotId, order: bid => -bid.Amount);
        live.Records<Stake>(stake => stake.Id, stake => stake.Version)
            .AddView("stake", "_Stake");
    });

    builder.Services.AddRazorPages().AddMvcOptions(mvc => mvc.Filters.Add<StaleForms>());
    builder.Services.AddAccounts(data, builder.Configuration["auctioneer-password"]);
    builder.Services.AddSingleton(new Database(data)).AddSingleton<Catalogue>().AddSingleton<Stakes>().AddSingleton<Bidding>();

    var app = builder.Build();
    app.Services.GetRequiredService<Database>().Migrate();

    app.UseSecurityHeaders();
    app.UseStaticFiles();
    app.UseRateLimiter();
    app.MapRazorPages();
    app.MapBelfry();
    app.MapLiveHtml();
    await app.RunAsync();
});
