using Belfry.Transport.WebSockets;
using Microsoft.Extensions.Hosting;

namespace Belfry.Hosting;

/// <summary>Says goodbye to the clients before Kestrel stops, which would otherwise wait on every held request.</summary>
internal sealed class GracefulStop(Broker broker, WebSocketHost sockets, TimeProvider time) : IHostedLifecycleService
{
    public async Task StoppingAsync(CancellationToken cancellationToken)
    {
        using var timeout = new CancellationTokenSource(broker.Options.ShutdownTimeout, time);
        using var giveUp = CancellationTokenSource.CreateLinkedTokenSource(timeout.Token, cancellationToken);
        await broker.StopAsync(giveUp.Token);
        await sockets.StopAsync(giveUp.Token);
        broker.Hooks.Cancel();
    }

    public Task StartingAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StartedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StoppedAsync(CancellationToken cancellationToken) => Task.CompletedTask;
}
