// The samples of docs/delivery.md
namespace Belfry.Tests.Docs.Samples;

internal static class DeliverySamples
{
    public static async Task ResumeAsync(BelfryServer belfry, string? saved)
    {
        await using var news = await belfry.SubscribeAsync<Story>("/news/**", new SubscriptionOptions { Since = saved });
        await foreach (var message in news)
        {
            if (message.FollowsGap) await ReloadAsync();
            saved = message.Position;
        }
    }

    private static Task ReloadAsync() => Task.CompletedTask;

    private sealed record Story(string Title);
}
