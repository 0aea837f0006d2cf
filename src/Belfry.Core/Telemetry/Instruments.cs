using System.Diagnostics.Metrics;

namespace Belfry.Telemetry;

/// <summary>Shows the <see cref="Totals"/> to listeners.</summary>
internal sealed class Instruments(IMeterFactory meters, Totals totals) : IBrokerService
{
    public Task StartAsync(CancellationToken cancellationToken)
    {
        var meter = meters.Create(BelfryTelemetry.MeterName);
        meter.CreateObservableUpDownCounter("belfry.connections", () => By("door", totals.Open), "{connection}", "Clients' open sessions.");
        meter.CreateObservableCounter("belfry.connections.opened", () => By("door", totals.Opened), "{connection}", "Sessions opened.");
        meter.CreateObservableCounter("belfry.connections.ended", () => By("cause", totals.Ended), "{connection}", "Sessions ended.");
        meter.CreateObservableCounter("belfry.messages.in", () => totals.MessagesIn.Value, "{message}", "Messages published.");
        meter.CreateObservableCounter("belfry.messages.out", () => totals.MessagesOut.Value, "{message}", "Copies queued for subscribers.");
        return Task.CompletedTask;
    }

    public Task StopAsync(CancellationToken giveUp) => Task.CompletedTask;

    private static IEnumerable<Measurement<long>> By(string label, Tally tally) =>
        tally.Counts.Select(entry => new Measurement<long>(entry.Count, new KeyValuePair<string, object?>(label, entry.Name)));
}
