namespace Belfry;

/// <summary>Why a session ended. Each door tells its client in its own way.</summary>
internal enum EndCause
{
    /// <summary>The client said goodbye, or its only connection closed.</summary>
    Left,
    Expired,
    TooSlow,

    /// <summary>A hook or the storage failed, so the session would otherwise have missed a message unawares.</summary>
    Failed,

    /// <summary>The client may come back with a new token.</summary>
    TokenExpired,

    /// <summary>The server sent it away, and it should not come back by itself.</summary>
    Refused,
    Shutdown,

    /// <summary>It met a cap, a rate or a deadline, and may come back after a pause.</summary>
    Limited,
}

/// <summary>The end of a session, with a sentence for its client.</summary>
internal sealed record SessionEnd(EndCause Cause, string Text)
{
    public static SessionEnd Left { get; } = new(EndCause.Left, "");

    public static SessionEnd Expired { get; } = new(EndCause.Expired, "The session expired");

    public static SessionEnd HookFailed { get; } = new(EndCause.Failed, Refusal.HookFailed.Text);

    public static SessionEnd TokenExpired { get; } = new(EndCause.TokenExpired, Refusal.TokenExpired.Text);

    public static SessionEnd Revoked { get; } = new(EndCause.Refused, Refusal.TokenRevoked.Text);

    public static SessionEnd Disconnected { get; } = new(EndCause.Refused, "The server ended the session");

    /// <summary>For a connection whose one subscription is gone, and that has no notice to say so.</summary>
    public static SessionEnd Withdrawn { get; } = new(EndCause.Refused, "The server ended the subscription");

    /// <summary>It goes on at another node. To its client that is the same as this one stopping.</summary>
    public static SessionEnd Moved { get; } = new(EndCause.Shutdown, "The session has moved to another node");

    public static SessionEnd Shutdown { get; } = new(EndCause.Shutdown, Refusal.Stopping.Text);

    /// <summary>The channel whose message was one too many, for the log.</summary>
    public string? Channel { get; init; }

    /// <summary>Whether the server cut it short, so that the client must be told why.</summary>
    public bool IsFailure => Cause is not (EndCause.Left or EndCause.Expired or EndCause.Shutdown);

    /// <summary>Whether the client may still take what is queued for it.</summary>
    public bool KeepsQueue => Cause is not (EndCause.TooSlow or EndCause.Expired);

    /// <summary>How a refusal ends a connection that has no other way to answer.</summary>
    public static SessionEnd For(Refusal refusal) => refusal switch
    {
        _ when refusal == Refusal.TokenExpired => TokenExpired,
        _ when refusal == Refusal.Stopping => Shutdown,
        { Code: >= 500 } => new(EndCause.Failed, refusal.Sentence),
        { MayPass: true } => new(EndCause.Limited, refusal.Sentence),
        _ => new(EndCause.Refused, refusal.Sentence),
    };

    public static SessionEnd TooSlow(LimitOptions limits) =>
        new(EndCause.TooSlow, $"Too slow. More than limits.maxQueueBytes ({limits.MaxQueueBytes}) was waiting");
}
