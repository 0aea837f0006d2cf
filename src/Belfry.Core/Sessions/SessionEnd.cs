using Belfry.Access;

namespace Belfry.Sessions;

/// <summary>Why a session ended. Each door tells its client in its own way.</summary>
internal enum EndCause
{
    /// <summary>The client said goodbye, or its only connection closed.</summary>
    Left,
    Expired,
    TooSlow,

    /// <summary>An outgoing hook threw, so the session would otherwise have missed a message unawares.</summary>
    HookFailed,
    Shutdown,
}

/// <summary>The end of a session, with a sentence for its client.</summary>
internal sealed record SessionEnd(EndCause Cause, string Text)
{
    public static SessionEnd Left { get; } = new(EndCause.Left, "");

    public static SessionEnd Expired { get; } = new(EndCause.Expired, "The session expired");

    public static SessionEnd HookFailed { get; } = new(EndCause.HookFailed, "A server hook failed");

    public static SessionEnd Shutdown { get; } = new(EndCause.Shutdown, Refusal.Stopping.Text);

    /// <summary>Whether the client has missed something, and must be told why.</summary>
    public bool IsFailure => Cause is EndCause.TooSlow or EndCause.HookFailed;

    /// <summary>Whether the client may still take what is queued for it.</summary>
    public bool KeepsQueue => Cause is EndCause.Left or EndCause.Shutdown or EndCause.HookFailed;

    public static SessionEnd TooSlow(LimitOptions limits) =>
        new(EndCause.TooSlow, $"Too slow. More than limits.maxQueueBytes ({limits.MaxQueueBytes}) was waiting");
}
