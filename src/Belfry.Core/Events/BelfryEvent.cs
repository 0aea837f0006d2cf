namespace Belfry;

/// <summary>The kinds of <see cref="BelfryEvent"/>. Later versions may add more.</summary>
public enum BelfryEventType
{
    /// <summary>A session began; on Bayeux, by a handshake.</summary>
    Connect,

    /// <summary>A session subscribed to something that it did not have yet.</summary>
    Subscribe,

    /// <summary>A subscription ended, on request or with its session.</summary>
    Unsubscribe,

    /// <summary>A message was accepted.</summary>
    Publish,

    /// <summary>A session ended. Each of its subscriptions had its <see cref="Unsubscribe"/> first.</summary>
    Disconnect,
}

/// <summary>Something that happened on this node.</summary>
public sealed class BelfryEvent
{
    internal BelfryEvent()
    {
    }

    /// <summary>What happened.</summary>
    public BelfryEventType Type { get; internal init; }

    /// <summary>The session's id, or null for a publish made without one. It is the session's credential: keep it private.</summary>
    public string? ClientId { get; internal init; }

    /// <summary>The channel or pattern, if the event has one.</summary>
    public string? Channel { get; internal init; }

    /// <summary>For a publish, its data as UTF-8 JSON.</summary>
    public ReadOnlyMemory<byte> Json { get; internal init; }
}
