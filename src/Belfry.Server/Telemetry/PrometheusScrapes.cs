using System.Runtime.CompilerServices;
using OpenTelemetry;
using OpenTelemetry.Metrics;

namespace Belfry.Server.Telemetry;

/// <summary>The metrics in Prometheus's formats.</summary>
internal static class PrometheusScrapes
{
    /// <summary>Starts listening to the meters, for as long as the process lasts.</summary>
    /// <returns>What answers a scrape.</returns>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static RequestDelegate Start(IServiceProvider services)
    {
        var provider = Sdk.CreateMeterProviderBuilder()
            // Empty, so that the OTEL_ variables govern the export alone: OTEL_SDK_DISABLED would leave nothing to scrape.
            .ConfigureServices(own => own.AddSingleton<IConfiguration>(new ConfigurationBuilder().Build()))
            .AddMeter(Meters.Exported)
            .AddPrometheusExporter(prometheus =>
            {
                prometheus.ScopeInfoEnabled = false;
                prometheus.TargetInfoEnabled = false;
                prometheus.ScrapeResponseCacheDurationMilliseconds = 0;
            })
            .Build();

        return new ApplicationBuilder(services)
            .UseOpenTelemetryPrometheusScrapingEndpoint(provider, predicate: _ => true, path: null, configureBranchedPipeline: null, optionsName: null)
            .Build();
    }
}
