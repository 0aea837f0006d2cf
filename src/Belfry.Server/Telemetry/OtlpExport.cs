using OpenTelemetry;
using OpenTelemetry.Exporter;
using OpenTelemetry.Metrics;
using OpenTelemetry.Resources;
using OpenTelemetry.Trace;

namespace Belfry.Server.Telemetry;

/// <summary>Sends metrics and traces to a collector. Merely loading this type loads OpenTelemetry, so it is named only when on.</summary>
internal sealed class OtlpExport(OtlpSettings settings, ILogger<OtlpExport> logger) : IHostedLifecycleService, IDisposable
{
    private static readonly TimeSpan s_lastExport = TimeSpan.FromSeconds(3);

    private readonly List<IDisposable> _providers = [];
    private readonly string _instance = Guid.NewGuid().ToString();
    private ExportFailures? _failures;

    public static void AddTo(IServiceCollection services, OtlpSettings settings) =>
        services.AddSingleton(settings).AddHostedService<OtlpExport>();

    public Task StartingAsync(CancellationToken cancellationToken)
    {
        _failures = new ExportFailures(logger);

        // A provider for each signal: set up together, one that is off would still send to the default address.
        if (settings.Metrics is { } metrics)
        {
            _providers.Add(Sdk.CreateMeterProviderBuilder()
                .ConfigureServices(services => UseVariables(services, metrics))
                .ConfigureResource(Describe)
                .AddMeter(Meters.Exported)
                .AddOtlpExporter(exporter => Aim(exporter, metrics))
                .Build());
        }

        if (settings.Traces is { } traces)
        {
            _providers.Add(Sdk.CreateTracerProviderBuilder()
                .ConfigureServices(services => UseVariables(services, traces))
                .ConfigureResource(Describe)
                .AddSource(BelfryTelemetry.ActivitySourceName)
                .AddOtlpExporter(exporter => Aim(exporter, traces))
                .Build());
        }

        return Task.CompletedTask;
    }

    /// <summary>Sends what is left, after the last client has gone. A collector that is away must not hold up the exit.</summary>
    public async Task StoppedAsync(CancellationToken cancellationToken) =>
        await Task.WhenAll(_providers.Select(provider => Task.Run(provider.Dispose)))
            .WaitAsync(s_lastExport, CancellationToken.None).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

    public void Dispose() => _failures?.Dispose();

    public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StartedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StoppingAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    private static void UseVariables(IServiceCollection services, OtlpSignal signal) =>
        services.AddSingleton<IConfiguration>(new ConfigurationBuilder().AddInMemoryCollection(signal.Variables).Build());

    // The exporter adds the signal's path to an address that it has read itself, and not to one that is set.
    private static void Aim(OtlpExporterOptions exporter, OtlpSignal signal)
    {
        if (signal.IsWholeUrl)
        {
            exporter.Endpoint = signal.Endpoint;
        }
    }

    // The variables come last, so that they win.
    private void Describe(ResourceBuilder resource) => resource
        .AddService("belfry", serviceVersion: BelfryVersion.Text, serviceInstanceId: _instance)
        .AddEnvironmentVariableDetector();
}
