namespace Belfry;

/// <summary>
/// A part of the broker with work to do at the start or the stop. They start in the order registered, after the engine and
/// before any client is served, and stop in reverse, after the last session has ended.
/// </summary>
internal interface IBrokerService
{
    Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    /// <summary>New messages are being refused, and sessions are still open: completes when those that it accepted are dispatched.</summary>
    Task DrainAsync() => Task.CompletedTask;

    Task StopAsync(CancellationToken giveUp) => Task.CompletedTask;
}
