// The samples of docs/embedding.md
using System.Security.Cryptography.X509Certificates;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.Docs.Samples;

internal static class EmbeddingSamples
{
    public static void ListenSecurely(WebApplicationBuilder builder, X509Certificate2 certificate)
    {
        builder.WebHost.ConfigureKestrel(kestrel =>
            kestrel.ListenAnyIP(443, port => port.UseBelfryHttps(new() { ServerCertificate = certificate })));
    }

    public static async Task UseAsync(BelfryServer belfry, CancellationToken cancellationToken)
    {
        await using var orders = await belfry.SubscribeAsync<Order>("/orders/*", cancellationToken);
        await foreach (var message in orders.WithCancellation(cancellationToken))
        {
            Console.WriteLine($"{message.Channel}: {message.Data}");
        }

        await foreach (var happened in belfry.WatchEvents().WithCancellation(cancellationToken))
        {
            Console.WriteLine($"{happened.Type} {happened.ConnectionId} {happened.Channel}");
        }
    }

    public static void AddHook(WebApplicationBuilder builder)
    {
        builder.Services.AddBelfry().OnIncoming(async context =>
        {
            if (context.Channel == "/meta/subscribe" && context.UserId == "mallory")
            {
                context.Refuse("403::Your account is suspended");
            }
        });
    }

    private sealed record Order(int Id, string Item);
}
