// The samples of docs/clustering.md
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.Docs.Samples;

internal static class ClusteringSamples
{
    public static void SetUp(WebApplicationBuilder builder)
    {
        builder.Services.AddBelfry().UseRedis("127.0.0.1:6379");   // the package Belfry.Redis
    }

    public static async Task ShareAsync(BelfryServer belfry)
    {
        await using var orders = await belfry.SubscribeAsync<Order>("/orders/*", new SubscriptionOptions { Group = "billing" });
        await foreach (var order in orders) await BillAsync(order.Data);
    }

    private static Task BillAsync(Order? order) => Console.Out.WriteLineAsync($"{order}");

    private sealed record Order(int Id);
}
