// The samples of docs/dotnet-client.md
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;
using Belfry.Client;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.Docs.Samples;

internal static partial class DotnetClientSamples
{
    public static async Task OverviewAsync(Board board, CancellationToken cancellationToken)
    {
        await using var client = new BelfryClient("http://127.0.0.1:9292");

        await using var orders = await client.SubscribeAsync<Order>("/orders/*", cancellationToken);
        await client.PublishAsync("/orders/7", new Order(7, "paid"), cancellationToken);
        var sum = await client.CallAsync<int>("add", new { a = 1, b = 2 }, cancellationToken);

        await foreach (var message in orders.WithCancellation(cancellationToken))
        {
            if (message.FollowsGap)
            {
                await board.ReloadAsync(cancellationToken);
            }

            board.Apply(message.Data);
        }
    }

    public static async Task SubscribeAsync(BelfryClient client, string savedPosition)
    {
        await using var quotes = await client.SubscribeAsync<Quote>("/prices/*", new ClientSubscriptionOptions
        {
            Since = savedPosition,
            Filter = new() { ["ticker"] = new JsonArray("A", "B") },
        });
    }

    public static async Task PresenceAsync(BelfryClient client)
    {
        await using var room = await client.WatchPresenceAsync("/rooms/lobby");
        await foreach (var (member, joined) in room)
        {
            Console.WriteLine($"{member.User} {(joined ? "came" : "went")}; {room.Members.Count} here");
        }
    }

    public static void Register(IServiceCollection services)
    {
        services.AddBelfryClient("https://realtime.example.com", (provider, options) =>
        {
            options.TokenProvider = provider.GetRequiredService<Accounts>().GetTokenAsync;
            options.MaxAttempts = 20;
        });
    }

    public static async Task WatchAsync(BelfryClient client)
    {
        await foreach (var (state, error) in client.WatchStateAsync())
        {
            Console.WriteLine($"{state} {error?.CloseCode} {error?.Message}");
        }
    }

    public static async Task TrimmedAsync(BelfryClient client)
    {
        await using var orders = await client.SubscribeAsync("/orders/*", AppJson.Default.Order);
        await client.PublishAsync("/orders/7", new Order(7, "paid"), AppJson.Default.Order);
    }

    public static async Task FeedAsync()
    {
        await using var feed = new WebSocketFeed("wss://feed.example.com/trades", new WebSocketFeedOptions
        {
            Greeting = () => [new FeedMessage("""{"subscribe":"BTC"}""")],
        });
        await foreach (var message in feed)
        {
            Console.WriteLine(message.IsText ? message.Text : $"{message.Bytes.Length} bytes");
        }
    }

    public static async Task EpcpAsync(string apiKey, string signingKey)
    {
        await using var publisher = new EpcpPublisher(
            new EpcpEndpoint("http://127.0.0.1:9292", EpcpAuthorization.Bearer(apiKey)),
            new EpcpEndpoint("http://127.0.0.1:5561", EpcpAuthorization.Jwt(new() { ["iss"] = "shop" }, signingKey)));

        var item = new EpcpItem("news", EpcpFormat.Json(new { title = "Hello" }), EpcpFormat.HttpStream("Hello\n")) { Id = "1" };
        foreach (var result in await publisher.PublishAsync(item))
        {
            Console.WriteLine($"{result.Endpoint}: {result.Error?.Message ?? "published"}");
        }
    }

    sealed class SignWith(string secret) : ClientExtension
    {
        public override ValueTask<JsonObject?> OutgoingAsync(JsonObject message, CancellationToken cancellationToken)
        {
            (message["ext"] ??= new JsonObject())["auth_token"] = secret;
            return new(message);
        }
    }

    internal sealed record Order(int Id, string State);

    internal sealed record Quote(string Ticker);

    internal sealed record Board(Func<CancellationToken, Task> ReloadAsync, Action<Order?> Apply);

    internal sealed record Accounts(Func<CancellationToken, Task<string>> GetTokenAsync);

    [JsonSerializable(typeof(Order))]
    private sealed partial class AppJson : JsonSerializerContext;
}
