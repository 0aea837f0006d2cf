using Belfry.Access;
using Belfry.Engines;
using Belfry.Events;
using Belfry.Presence;
using Microsoft.Extensions.Options;

namespace Belfry.Webhooks;

/// <summary>
/// Tells the backend what happens on this node, if there is a URL. It is registered before <see cref="PresenceTracker"/>, so that it
/// is still there for their last changes at a stop.
/// </summary>
internal sealed class WebhookService(
    IOptions<BelfryOptions> options, IEngine engine, EventFeed events, PresenceTracker presence, PresenceWriter presenceWriter, BackendClient backend,
    TimeProvider time, ILogger<WebhookService> logger, ICluster? cluster = null) : IBrokerService, IDisposable
{
    private readonly WebhookOptions _options = options.Value.Webhooks;
    private WebhookSender? _sender;
    private Outbox? _outbox;

    /// <summary>Null while there is no URL.</summary>
    public WebhookBacklog? Backlog => _outbox?.Backlog;

    public Task StartAsync(CancellationToken cancellationToken) => _options.Url is null ? Task.CompletedTask : OpenAsync();

    public Task StopAsync(CancellationToken giveUp) => _sender?.StopAsync(giveUp) ?? Task.CompletedTask;

    public void Dispose() => _sender?.Dispose();

    private async Task OpenAsync()
    {
        // Only one node at a time may use an outbox.
        var store = new OutboxStore(engine.Records, cluster?.Self ?? "main", time, logger);
        var stored = await store.LoadAsync();
        var outbox = _outbox = new Outbox(store, stored, _options.MaxPendingBytes, time, logger);
        events.Listen(_options.Events, raised =>
        {
            if (!raised.IsInProcess)
            {
                outbox.Add(WebhookEvent.Of(raised, time.GetUtcNow()));
            }
        });

        cluster?.OnNodeGone(node => AdoptAsync(node, outbox, store));

        // In a cluster the engine knows each node's memberships, and a survivor ends them.
        var wantsMembers = cluster is null && _options.Events.Any(type =>
            type is BelfryEventType.Join or BelfryEventType.Leave or BelfryEventType.Occupied or BelfryEventType.Vacated);
        presenceWriter.OnMembership = wantsMembers ? store.NoteMember : null;
        foreach (var (channel, member) in stored.Members)
        {
            if (wantsMembers)
            {
                presence.Restore(channel, member);
            }
            else
            {
                store.NoteMember(channel, member, isPresent: false);
            }
        }

        _sender = new WebhookSender(outbox, store, backend, _options, time, logger);
        _sender.Start();
    }

    // The events keep their ids, so a backend can tell those that the dead node had sent without hearing back.
    private async Task AdoptAsync(string node, Outbox outbox, OutboxStore store)
    {
        var orphan = new OutboxStore(engine.Records, node, time, logger);
        var stored = await orphan.LoadAsync();
        if (stored.State.Dropped > 0)
        {
            outbox.Add(WebhookEvent.Dropped(stored.State.Dropped, time.GetUtcNow()));
        }

        stored.Events.ForEach(outbox.Add);
        await (await store.FlushAsync() ? orphan.DeleteAsync() : throw new EngineException("The webhook outbox cannot be stored"));
    }
}
