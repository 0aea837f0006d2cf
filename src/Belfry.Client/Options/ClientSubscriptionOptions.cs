using System.Text.Json.Nodes;

namespace Belfry.Client;

/// <summary>What a subscription asks for beside the live messages.</summary>
public sealed class ClientSubscriptionOptions
{
    /// <summary>Replays what came after this position. If that cannot be done in full, there is a gap.</summary>
    public string? Since { get; init; }

    /// <summary>Replays this many of the newest messages.</summary>
    public int? Last { get; init; }

    /// <summary>Lets through only messages in whose data each named field has one of its values: <c>{"ticker":["A","B"]}</c>.</summary>
    public JsonObject? Filter { get; init; }

    /// <summary>Tells of a gap at once, with an item that has <see cref="ClientMessage{T}.IsGap"/> and no data.</summary>
    public bool YieldGaps { get; init; }

    /// <summary>How much may wait for a slow reader. On a channel with history the rest is fetched again when it has caught up.</summary>
    public int MaxBufferBytes { get; init; } = 16 << 20;

    /// <summary>
    /// What a full buffer means on a channel without history: true skips messages, which shows as a gap; false ends the
    /// subscription with <see cref="QueueFullException"/>.
    /// </summary>
    public bool SkipWhenFull { get; init; }

    internal static ClientSubscriptionOptions Default { get; } = new();
}

/// <summary>How a message is published.</summary>
public sealed class ClientPublishOptions
{
    /// <summary>Your own idempotency key instead of a random one. Without a user it must have at least 16 characters.</summary>
    public string? Key { get; init; }
}
