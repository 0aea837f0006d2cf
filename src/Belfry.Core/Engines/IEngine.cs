namespace Belfry.Engines;

/// <summary>
/// Holds what must outlast a session, and carries messages to the subscribers of every node. Any call may come on an
/// event loop, so none may block. A call that cannot be carried out throws <see cref="EngineException"/>.
/// </summary>
internal interface IEngine : IBrokerService
{
    IRecordStore Records { get; }

    IMemberStore Members { get; }

    INodes Nodes { get; }

    /// <summary>What it knows of itself without asking anything.</summary>
    EngineStatus Status => new(IsUp: true);

    /// <summary>
    /// Gives the message to the dispatcher. If its rule has history, it is first given the next position of its namespace
    /// and stored, and the task completes only after that. Calls for one namespace that all have history, or all have none,
    /// take effect in the order made, whether or not the caller waits between them. Dispatch is in the order of positions.
    /// </summary>
    /// <param name="message">The message, with its <see cref="Message.Rule"/> set.</param>
    /// <param name="key">If this key is still remembered, nothing is published. It is stored together with the message.</param>
    /// <returns>False if it was a repeat.</returns>
    ValueTask<bool> PublishAsync(Message message, IdempotencyKey? key = null);

    /// <summary>
    /// Reads one page, as of one instant. When it returns, every message up to the page's head has been given to this
    /// node's dispatcher, if it was published while the node had a subscriber for it.
    /// </summary>
    ValueTask<HistoryPage> ReadAsync(HistoryQuery query);
}

/// <summary>An engine as its operator sees it.</summary>
/// <param name="IsUp">Whether its last try to reach its storage succeeded.</param>
/// <param name="Nodes">How many nodes are alive, this one among them.</param>
/// <param name="Commits">How many transactions it has made of its writes, if it groups them.</param>
/// <param name="Breaks">How often messages may have been lost on their way to this node, if they can be.</param>
internal sealed record EngineStatus(bool IsUp, int Nodes = 1, long? Commits = null, long? Breaks = null);

/// <summary>What makes a repeated publish harmless.</summary>
/// <param name="Hash">Of the publisher, the channel and the key that it gave: 32 hex digits.</param>
/// <param name="Lifetime">How long it is remembered.</param>
internal sealed record IdempotencyKey(string Hash, TimeSpan Lifetime)
{
    /// <summary>
    /// The hash of the key of an earlier call that has not completed, for the same namespace and alike in having history.
    /// Unless that key is remembered, an engine that can fail throws <see cref="EngineException.OutOfTurn"/>, or this
    /// message would overtake the other's retry.
    /// </summary>
    public string? Follows { get; init; }

    /// <summary>
    /// Whether the message's position is remembered with it, and given to a repeat as its <see cref="Message.Position"/>.
    /// That takes room and a write, so only a publisher who is told positions asks for it.
    /// </summary>
    public bool KeepsPosition { get; init; }
}

/// <summary>Which messages to read, in the order of their positions.</summary>
/// <param name="Pattern">A name, or a pattern within one namespace.</param>
internal sealed record HistoryQuery(string Pattern)
{
    /// <summary>
    /// Start after this. A position from an epoch that the engine does not know, or from beyond the head, starts at the head.
    /// One from the lost end of an epoch that it knows starts after what is left of that.
    /// </summary>
    public Position? After { get; init; }

    /// <summary>Without <see cref="After"/>: start this many matching messages before the head. Zero only finds the head.</summary>
    public int Last { get; init; }

    public int MostMessages { get; init; } = 1000;

    /// <summary>A page ends once the sizes of its messages have reached this.</summary>
    public int MostBytes { get; init; } = 1024 * 1024;
}

/// <summary>Part of a namespace's history. It never holds a message that is past its rule's count or age.</summary>
/// <param name="Start">Where it begins. If this is not the query's <see cref="HistoryQuery.After"/>, that was not usable.</param>
/// <param name="Messages">The matching messages after the start, each with its position and rule.</param>
/// <param name="Through">The count up to which it is complete; read on from there. It may be short even with no messages.</param>
/// <param name="Head">The count of the namespace's newest message.</param>
/// <param name="LostThrough">
/// The count of the newest matching message that is no longer kept, if that is after the start; else any count up to the
/// start. Other channels' losses do not raise it, except those so old that the engine has let go of whose they were.
/// </param>
internal sealed record HistoryPage(Position Start, IReadOnlyList<Message> Messages, long Through, long Head, long LostThrough)
{
    /// <summary>The position to read on from. A page may span epochs.</summary>
    public Position End
    {
        get => (field.Epoch is null ? Start : field) with { Count = Through };
        init;
    }

    /// <summary>The newest epoch, from the start's on, whose last messages may have been lost. It may lie beyond this page.</summary>
    public string? GapAfterEpoch { get; init; }

    /// <summary>Whether all that followed this position can be had, on this page and those after it.</summary>
    public bool Recovers(Position since) => Start == since && LostThrough <= Start.Count && GapAfterEpoch is null;
}

/// <summary>The engine could not do what was asked, and did nothing. The message is fit for a client to read.</summary>
internal sealed class EngineException(string message, Exception? cause = null) : Exception(message, cause)
{
    /// <summary>Trying again later may succeed.</summary>
    public Refusal Refusal => new(503, "", Message);

    public static EngineException OutOfTurn() => new("An earlier message could not be published. Try again");
}
