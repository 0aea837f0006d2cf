using Belfry.Api;
using Belfry.Http;

namespace Belfry.Server.Telemetry;

/// <summary><c>GET /metrics</c>. OpenTelemetry is loaded by the first scrape that is let in.</summary>
internal static class MetricsEndpoint
{
    public static void MapMetrics(this WebApplication app, MetricsOptions options)
    {
        var scrape = new Lazy<RequestDelegate>(() => PrometheusScrapes.Start(app.Services));
        app.MapGet("/metrics", async context =>
        {
            context.Response.ForbidCaching();
            if (!options.Open && Check(app.Services, context.Request) is { } refusal)
            {
                context.Response.Headers.WWWAuthenticate = refusal.HttpStatus == StatusCodes.Status401Unauthorized ? "Bearer" : default;
                await context.RefuseAsync(refusal);
                return;
            }

            await scrape.Value(context);
        });
    }

    private static Refusal? Check(IServiceProvider services, HttpRequest request) =>
        services.GetRequiredService<RequestGuard>().CheckHttps(request) ?? services.GetRequiredService<ApiKey>().Check(request);
}
