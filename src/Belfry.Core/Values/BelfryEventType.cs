namespace Belfry;

/// <summary>The kinds of <c>BelfryEvent</c>. Later versions may add more.</summary>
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

    /// <summary>A channel with presence has a new member.</summary>
    Join,

    /// <summary>A member has unsubscribed, or has had no connection for the grace period.</summary>
    Leave,

    /// <summary>A channel has its first subscriber by name. Without presence, this is tracked only if the webhooks ask for it.</summary>
    Occupied,

    /// <summary>A channel has lost its last subscriber by name. It is tracked as <see cref="Occupied"/> is.</summary>
    Vacated,
}
