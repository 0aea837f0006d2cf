namespace Belfry.Engines;

/// <summary>An entry of the log, and how long ago it was added.</summary>
internal sealed record LoggedOrder(string Id, string Json, TimeSpan Age);

/// <summary>A cluster's recent orders that take access away, for the nodes that were away as they were given. A single node has none.</summary>
internal interface IOrderLog
{
    /// <summary>Whether this node may have missed an order.</summary>
    bool IsBehind { get; }

    /// <summary>Gives the entry's id. It works even when the engine is full.</summary>
    Task<string> AppendAsync(string json);

    /// <summary>The id after which all entries from now on will come.</summary>
    Task<string> HeadAsync();

    /// <summary>Some of the next entries, oldest first. None at the end.</summary>
    Task<IReadOnlyList<LoggedOrder>> ReadAsync(string after);

    /// <summary>
    /// Says what this node does when it may have missed an order. It is told whether the others may have taken it for dead.
    /// No message, question or history comes from the engine until it has succeeded, so it must wait for none.
    /// </summary>
    void OnReturn(Func<bool, Task> catchUp);

    /// <summary>Completes when every order that has been answered so far has been obeyed here. That is at once, unless the node was away.</summary>
    /// <exception cref="EngineException">It still is.</exception>
    Task CatchUpAsync();

    /// <summary>The same, but it tries again for as long as that is wanted. False if it has given up.</summary>
    ValueTask<bool> TryCatchUpAsync(Func<bool> isWanted);
}
