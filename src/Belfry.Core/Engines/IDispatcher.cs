namespace Belfry.Engines;

/// <summary>This node's subscribers, as an engine sees them.</summary>
internal interface IDispatcher
{
    /// <summary>Every name and pattern under which messages for them may travel.</summary>
    IEnumerable<string> Sources { get; }

    /// <summary>Whether any of them is a user, who can be notified without having subscribed.</summary>
    bool HasUsers { get; }

    /// <summary>Whether any of them subscribes to this very name, in some spelling.</summary>
    bool HasSubscribers(string channel);

    /// <summary>
    /// The message has its place in every subscriber's order when this returns. The task is pending only while fanning out
    /// is behind: a publisher that awaits it cannot fill memory faster than that.
    /// </summary>
    ValueTask Dispatch(Message message);

    /// <summary>The same for several in order, such as those of one commit, which then share their sends.</summary>
    Task DispatchAll(ReadOnlySpan<Message> messages);

    /// <summary>
    /// Tells the subscribers of some patterns that this node has missed messages for good. The notice comes after all
    /// that was dispatched before, and the caller dispatches nothing more until the task completes.
    /// </summary>
    Task TellGapAsync(Func<string, bool> isAffected, Position? goOnFrom);
}
