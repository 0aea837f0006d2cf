namespace Belfry.Webhooks;

/// <summary>Where an outbox stands. It is stored as JSON under these names.</summary>
/// <param name="First">The number of the oldest event that waits. Events are numbered without holes.</param>
/// <param name="Dropped">How many were dropped that the backend has not acknowledged hearing of.</param>
/// <param name="Batch">The request that is being tried.</param>
/// <param name="Version">Of the stored form of the whole outbox.</param>
internal sealed record OutboxState(long First, long Dropped, WebhookBatch? Batch, int Version = OutboxState.CurrentVersion)
{
    public const int CurrentVersion = 1;
}

/// <summary>All it takes to make the same request again, also after a restart.</summary>
/// <param name="Id">Its <c>webhook-id</c>.</param>
/// <param name="First">The number of its first event.</param>
/// <param name="Count">How many events it has.</param>
/// <param name="Dropped">How many dropped events it tells of.</param>
/// <param name="DroppedEvent">The JSON that tells of them.</param>
internal sealed record WebhookBatch(string Id, long First, int Count, long Dropped, string? DroppedEvent);

/// <summary>What an earlier run left.</summary>
internal sealed record StoredOutbox(OutboxState State, List<byte[]> Events, List<(string Channel, Member Member)> Members);

/// <summary>What waits for the backend now, and how many events have been dropped since the start.</summary>
internal sealed record WebhookBacklog(int Events, long Bytes, long Dropped);
