namespace Belfry.Sessions;

/// <summary>One session's interest in a name or pattern. Its session changes it, under its lock.</summary>
internal sealed class Subscription(string pattern)
{
    public string Pattern => pattern;

    public SubscriptionFilter? Filter { get; init; }

    public bool WantsPresence { get; init; }

    /// <summary>Whether the rules must be asked about each message, because some under this wildcard are not for this caller.</summary>
    public bool IsGuarded { get; init; }

    /// <summary>Whether the rules let it in, so that a renewed token must still allow it.</summary>
    public bool RestsOnRules { get; init; }

    /// <summary>Whether it is one of its user's standing subscriptions, and so ends when that is no longer stored.</summary>
    public bool IsStanding { get; init; }

    /// <summary>Whom it stands for in its channel, if anybody keeps track.</summary>
    public Member? Member { get; set; }

    /// <summary>The live messages that wait for its replay. Set until that has caught up.</summary>
    public HeldMessages? Held { get; set; }

    /// <summary>Of its last replay, some of which may be queued still.</summary>
    public ReplayMark? Mark { get; set; }

    /// <summary>Whether it turns some published messages away.</summary>
    public bool IsSelective => Filter is not null || IsGuarded;
}
