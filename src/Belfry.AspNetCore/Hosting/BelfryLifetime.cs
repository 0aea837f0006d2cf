using Belfry.Engines;
using Belfry.Options;
using Belfry.Transport.WebSockets;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace Belfry.Hosting;

/// <summary>
/// Starts the broker before Kestrel listens, and says goodbye to the clients before Kestrel stops, which would otherwise
/// wait on every held request.
/// </summary>
internal sealed partial class BelfryLifetime(
    Broker broker, IEngine engine, IEnumerable<IBrokerService> services, WebSocketHost sockets, ILogger<BelfryLifetime> logger,
    ClusterMembership? cluster = null)
    : IHostedLifecycleService
{
    private readonly Stack<IBrokerService> _started = new();

    public async Task StartingAsync(CancellationToken cancellationToken)
    {
        foreach (var warning in OptionWarnings.Of(broker.Options))
        {
            LogSetting(warning);
        }

        foreach (var service in services.Prepend(engine))
        {
            await service.StartAsync(cancellationToken);
            _started.Push(service);
        }
    }

    public async Task StoppingAsync(CancellationToken cancellationToken)
    {
        using var timeout = new CancellationTokenSource(broker.Options.ShutdownTimeout, broker.Time);
        using var giveUp = CancellationTokenSource.CreateLinkedTokenSource(timeout.Token, cancellationToken);
        await (cluster?.DrainAsync(giveUp.Token) ?? Task.CompletedTask);
        broker.BeginStopping();
        foreach (var service in _started)
        {
            await service.DrainAsync().WaitAsync(giveUp.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        await broker.StopAsync(giveUp.Token);
        await sockets.StopAsync(giveUp.Token);
        broker.Hooks.Cancel();
        broker.Events.Complete();
        while (_started.TryPop(out var service))
        {
            await service.StopAsync(giveUp.Token);
        }
    }

    public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StartedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StoppedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    [LoggerMessage(LogLevel.Warning, "{Warning}")]
    private partial void LogSetting(string warning);
}
