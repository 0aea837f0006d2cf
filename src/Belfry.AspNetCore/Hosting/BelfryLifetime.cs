using Belfry.Engines;
using Belfry.Options;
using Belfry.Transport.WebSockets;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;

namespace Belfry.Hosting;

/// <summary>
/// Starts the broker before Kestrel listens, and says goodbye to the clients before Kestrel stops, which would otherwise
/// wait on every held request.
/// </summary>
internal sealed partial class BelfryLifetime(
    Broker broker, IEngine engine, IEnumerable<IBrokerService> services, WebSocketHost sockets, ILogger<BelfryLifetime> logger,
    IOptions<HostOptions> host, ClusterMembership? cluster = null)
    : IHostedLifecycleService
{
    private readonly Stack<IBrokerService> _started = new();

    public async Task StartingAsync(CancellationToken cancellationToken)
    {
        foreach (var warning in OptionWarnings.Of(broker.Options).Concat(DurationWarnings.OfHost(broker.Options, host.Value.ShutdownTimeout)))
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
        var began = broker.Time.GetTimestamp();
        using var giveUp = After(broker.Options.ShutdownTimeout, cancellationToken);
        await (cluster?.DrainAsync(giveUp.Token) ?? Task.CompletedTask);

        // No step may use all of the time that is left, or one stalled client would leave none for the webhooks.
        using var accepted = After(LeftSince(began) * 0.8, giveUp.Token);
        broker.BeginStopping();
        foreach (var service in _started)
        {
            await service.DrainAsync().WaitAsync(accepted.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        using var clients = After(LeftSince(began) / 2, giveUp.Token);
        await broker.StopAsync(clients.Token);
        await sockets.StopAsync(clients.Token);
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

    private TimeSpan LeftSince(long began) => broker.Options.ShutdownTimeout - broker.Time.GetElapsedTime(began);

    private Deadline After(TimeSpan delay, CancellationToken sooner) => new(delay > TimeSpan.Zero ? delay : TimeSpan.Zero, broker.Time, sooner);

    private sealed class Deadline : IDisposable
    {
        private readonly CancellationTokenSource _timer;
        private readonly CancellationTokenSource _either;

        public Deadline(TimeSpan delay, TimeProvider time, CancellationToken sooner)
        {
            _timer = new CancellationTokenSource(delay, time);
            _either = CancellationTokenSource.CreateLinkedTokenSource(_timer.Token, sooner);
        }

        public CancellationToken Token => _either.Token;

        public void Dispose()
        {
            _either.Dispose();
            _timer.Dispose();
        }
    }
}
