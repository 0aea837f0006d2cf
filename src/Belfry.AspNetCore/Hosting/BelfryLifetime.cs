using Belfry.Configuration;
using Belfry.Contract;
using Belfry.Engines;
using Belfry.Events;
using Belfry.Hooks;
using Belfry.Sessions;
using Belfry.Transport.WebSockets;
using Microsoft.AspNetCore.Authentication;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Options;

namespace Belfry.Hosting;

/// <summary>
/// Starts the broker before Kestrel listens, and says goodbye to the clients before Kestrel stops, which would otherwise
/// wait on every held request.
/// </summary>
internal sealed partial class BelfryLifetime(
    IOptions<BelfryOptions> options, NodeState state, SessionRegistry sessions, HookPipeline hooks, EventFeed events, TimeProvider time,
    IEngine engine, IEnumerable<IBrokerService> services, WebSocketHost sockets, ILogger<BelfryLifetime> logger,
    IOptions<HostOptions> host, IOptions<AuthenticationOptions> authentication, SocketIoRoutes socketIo,
    IAuthenticationConfigurationProvider? addedAuthentication = null, ClusterMembership? cluster = null, StandaloneHost? standalone = null)
    : IHostedLifecycleService
{
    private readonly Stack<IBrokerService> _started = new();

    public async Task StartingAsync(CancellationToken cancellationToken)
    {
        var warnings = OptionWarnings.Of(options.Value, isEmbedded: standalone is null);
        foreach (var warning in warnings.Concat(DurationWarnings.OfHost(options.Value, host.Value.ShutdownTimeout)))
        {
            LogSetting(warning);
        }

        // Only AddAuthentication() adds that provider. MVC adds the other services of authentication, whether or not anyone signs in.
        var hasAuthentication = addedAuthentication is not null || authentication.Value.Schemes.Any();
        if (standalone is null && !hasAuthentication && RuleWarnings.RestingOnHost(options.Value) is { } note)
        {
            LogNote(note);
        }

        foreach (var service in services.Prepend(engine))
        {
            await service.StartAsync(cancellationToken);
            _started.Push(service);
        }
    }

    public async Task StoppingAsync(CancellationToken cancellationToken)
    {
        var began = time.GetTimestamp();
        var giveUp = After(options.Value.ShutdownTimeout, cancellationToken);
        await (cluster?.DrainAsync(giveUp) ?? Task.CompletedTask);

        // No step may use all of the time that is left, or one stalled client would leave none for the webhooks.
        var accepted = After(LeftSince(began) * 0.8, giveUp);
        state.BeginStopping();
        foreach (var service in _started)
        {
            await service.DrainAsync().WaitAsync(accepted).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        var clients = After(LeftSince(began) / 2, giveUp);
        await sessions.StopAsync(clients);
        await sockets.StopAsync(clients);
        hooks.Cancel();
        events.Complete();
        while (_started.TryPop(out var service))
        {
            await service.StopAsync(giveUp);
        }
    }

    public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    // Only here, because a host with a Startup class maps its routes as the web server starts.
    public Task StartedAsync(CancellationToken cancellationToken)
    {
        foreach (var warning in RoomWarnings.OfHandlers(options.Value, socketIo.Handled))
        {
            LogSetting(warning);
        }

        return Task.CompletedTask;
    }

    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StoppedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    [LoggerMessage(LogLevel.Warning, "{Warning}")]
    private partial void LogSetting(string warning);

    [LoggerMessage(LogLevel.Information, "{Note}")]
    private partial void LogNote(string note);

    private TimeSpan LeftSince(long began) => options.Value.ShutdownTimeout - time.GetElapsedTime(began);

    // Never disposed, since the sooner one may still cancel it.
    private CancellationToken After(TimeSpan delay, CancellationToken sooner)
    {
        var deadline = new CancellationTokenSource(delay > TimeSpan.Zero ? delay : TimeSpan.Zero, time);
        sooner.Register(deadline.Cancel);
        return deadline.Token;
    }
}
