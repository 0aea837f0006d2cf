using System.Diagnostics.Metrics;
using Belfry.Engines;
using Belfry.Sessions;
using Belfry.Webhooks;
using Label = System.Collections.Generic.KeyValuePair<string, object?>;

namespace Belfry.Telemetry;

/// <summary>Shows the <see cref="Totals"/> and the node's present state to listeners. Nothing here runs unless one asks.</summary>
internal sealed class Instruments(
    IMeterFactory meters, Totals totals, SessionRegistry sessions, SubscriptionIndex index, IEngine engine, WebhookService webhooks) : IBrokerService
{
    private readonly Meter _meter = meters.Create(BelfryTelemetry.MeterName);

    public Task StartAsync(CancellationToken cancellationToken)
    {
        AddClients();
        AddMessages();
        AddEngine();
        AddApplication();
        return Task.CompletedTask;
    }

    private static IEnumerable<Measurement<long>> By(string label, Tally tally) =>
        tally.Counts.Select(entry => new Measurement<long>(entry.Count, new Label(label, entry.Name)));

    private static IEnumerable<Measurement<long>> By(string label, Outcomes outcomes) => outcomes.Counts
        .Select(entry => new Measurement<long>(entry.Count, new Label(label, entry.Subject), new Label("outcome", entry.Outcome)));

    private static Measurement<long>[] Only(long? value) => value is null ? [] : [new(value.Value)];

    private void AddClients()
    {
        Level("belfry.connections", "{connection}", "Clients' open sessions.", () => By("door", totals.Open));
        Total("belfry.connections.opened", "{connection}", "Sessions opened.", () => By("door", totals.Opened));
        Total("belfry.connections.ended", "{connection}", "Sessions ended.", () => By("cause", totals.Ended));
        Level("belfry.subscriptions", "{subscription}", "Subscriptions of all sessions.", () => Only(index.SubscriptionCount));
        Level("belfry.channels", "{channel}", "Names and patterns that have a subscriber.", () => Only(index.PatternCount));
        Total("belfry.refusals", "{request}", "Requests answered with an error.", () => By("cause", totals.Refusals));
    }

    private void AddMessages()
    {
        Total("belfry.messages.in", "{message}", "Messages published.", () => Only(totals.MessagesIn.Value));
        Total("belfry.messages.out", "{message}", "Copies queued for subscribers.", () => Only(totals.MessagesOut.Value));
        Total("belfry.messages.skipped", "{message}", "Copies that keepLatest discarded.", () => Only(totals.MessagesSkipped.Value));
        Level("belfry.queued", "By", "What waits in all sessions' queues.", () => Only(sessions.Sessions.Sum(one => one.WaitingBytes)));
        Total("belfry.gaps", "{gap}", "Times that a subscription missed messages for good.", () => By("cause", totals.Gaps));
    }

    private void AddEngine()
    {
        Level("belfry.engine.up", null, "1 while SQLite or Redis works, else 0.", () => Only(engine.Status.IsUp ? 1 : 0));
        Total("belfry.engine.breaks", "{break}", "Breaks in what Redis passes to this node.", () => Only(engine.Status.Breaks));
        Level("belfry.cluster.nodes", "{node}", "Live nodes, as this one last saw them.", () => Only(engine.Status.Nodes));
        Total("belfry.storage.writes", "{message}", "Publishes on channels with history.", () => By("outcome", totals.Writes));
        Total("belfry.storage.commits", "{commit}", "SQLite transactions, each of many writes.", () => Only(engine.Status.Commits));
    }

    private void AddApplication()
    {
        Total("belfry.hook.failures", "{failure}", "Hooks that threw.", () => By("direction", totals.HookFailures));
        Total("belfry.rpc.calls", "{call}", "Calls answered.", () => By("method", totals.Calls));
        Total("belfry.backend.requests", "{request}", "Requests posted to the backend.", () => By("purpose", totals.BackendRequests));
        Level("belfry.webhooks.pending", "{event}", "Events that the backend has not taken.", () => Only(webhooks.Backlog?.Events));
        Level("belfry.webhooks.pending.size", "By", "Their size.", () => Only(webhooks.Backlog?.Bytes));
        Total("belfry.webhooks.dropped", "{event}", "Events dropped from a full outbox.", () => Only(webhooks.Backlog?.Dropped));
    }

    private void Level(string name, string? unit, string description, Func<IEnumerable<Measurement<long>>> observe) =>
        _meter.CreateObservableUpDownCounter(name, observe, unit, description);

    private void Total(string name, string unit, string description, Func<IEnumerable<Measurement<long>>> observe) =>
        _meter.CreateObservableCounter(name, observe, unit, description);
}
