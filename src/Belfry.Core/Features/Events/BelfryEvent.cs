namespace Belfry;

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

    /// <summary>The session's public id, as the control API and webhooks give it.</summary>
    public string? ConnectionId { get; internal init; }

    /// <summary>The verified user, if there is one. For a join or a leave, the member's <see cref="Member.User"/>.</summary>
    public string? UserId { get; internal init; }

    /// <summary>The channel or pattern, if the event has one.</summary>
    public string? Channel { get; internal init; }

    /// <summary>UTF-8 JSON: the data of a publish, or the member of a join or a leave.</summary>
    public ReadOnlyMemory<byte> Json { get; internal init; }

    /// <summary>The <c>info</c> of the session's user, if there is any.</summary>
    internal ReadOnlyMemory<byte> Info { get; init; }

    /// <summary>Whether its session is an in-process subscription.</summary>
    internal bool IsInProcess { get; init; }
}
