// A newcomer's web application, which scripts/test-packages builds outside the checkout against the packages alone.
using Belfry;
using Belfry.Client;

var builder = WebApplication.CreateBuilder(args);
builder.Services.AddBelfry()
    .UseSqlite("data")
    .AddChannel(new ChannelRule { Match = "/news", Subscribe = AllowedTo.Anyone, History = new() { Count = 10 } });
var app = builder.Build();
app.MapBelfry();
await app.StartAsync();

using var deadline = new CancellationTokenSource(TimeSpan.FromMinutes(1));
await using (var client = new BelfryClient(app.Urls.Single()))
{
    await using var news = await client.SubscribeAsync<string>("/news", deadline.Token);
    await app.Services.GetRequiredService<BelfryServer>().PublishAsync("/news", "Hello", deadline.Token);
    Console.WriteLine($"Heard {(await news.FirstAsync(deadline.Token)).Data}");
}

await app.StopAsync();
