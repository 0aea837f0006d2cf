using System.Text.Json;

namespace Belfry.Client.Subscriptions;

/// <summary>One caller's interest in a topic. It is used under the client's lock.</summary>
internal abstract class Listener(string pattern)
{
    public string Pattern => pattern;

    /// <summary>Completes when the server has first accepted it.</summary>
    public TaskCompletionSource Accepted { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public bool IsAccepted => Accepted.Task.IsCompletedSuccessfully;

    /// <summary>Whether what the server now sends for the topic follows on from what this listener has had.</summary>
    public bool IsServed { get; set; }

    /// <summary>Whether it has no room, and should not be served until it says so.</summary>
    public bool IsPaused { get; protected set; }

    public bool IsEnded { get; private set; }

    /// <summary>Where it would resume from.</summary>
    public Position? Position { get; protected set; }

    public virtual int? Last => null;

    public virtual MessageFilter? Filter => null;

    public virtual bool WantsPresence => false;

    /// <summary>The server has answered a subscribe. Sets <see cref="IsServed"/>.</summary>
    public abstract void OnStart(in Start start, bool wasAskedFor);

    public abstract void Take(Delivery delivery);

    /// <summary>The server says that the topic has come this far, perhaps with messages missed.</summary>
    public virtual void MoveTo(Position? position, bool isGap)
    {
    }

    /// <summary>Ends its reader's loop once that has had what is buffered; without an error, at once.</summary>
    public void End(Exception? error)
    {
        (IsEnded, IsServed) = (true, false);
        _ = error is null ? Accepted.TrySetCanceled() : Accepted.TrySetException(error);
        OnEnded(error);
    }

    protected abstract void OnEnded(Exception? error);
}

/// <summary>How a subscription on the server starts.</summary>
/// <param name="Position">Where, if it has history.</param>
/// <param name="IsGap">Whether what was asked for could not be had in full.</param>
/// <param name="Replays">Whether it starts afresh at that position, instead of going on as before.</param>
/// <param name="Members">Who is there, if that was asked.</param>
internal readonly record struct Start(Position? Position, bool IsGap = false, bool Replays = false, JsonElement Members = default);
