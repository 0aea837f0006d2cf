namespace Belfry.Engines;

/// <summary>What an engine that joins several nodes offers beside <see cref="IEngine"/>. A single node has none.</summary>
internal interface ICluster : INodes
{
    /// <summary>Whether the engine has only just come back, so that other nodes may not yet have restored what it lost.</summary>
    bool IsRecovering { get; }

    /// <summary>The other nodes that are alive now.</summary>
    Task<string[]> OthersAsync();

    /// <summary>
    /// Has messages for this name or pattern brought to this node from now on, for as long as it has subscribers. Await it
    /// before subscribing a session. If the engine is away it does not fail, but takes effect when that is back.
    /// </summary>
    /// <exception cref="EngineException">The engine is not allowed to listen to it.</exception>
    Task ListenAsync(string pattern);

    /// <summary>
    /// Called after a question or an answer has arrived: completes when every message for the pattern that was published
    /// before that has been dispatched here, or lost.
    /// </summary>
    Task HearOutAsync(string pattern);

    /// <summary>The same for what was published before this call, at the cost of a round trip. This node must listen to the pattern.</summary>
    Task CatchUpWithAsync(string pattern);

    /// <summary>Asks one node, once, however often the link is cut meanwhile.</summary>
    /// <returns>Null if that node is gone.</returns>
    Task<byte[]?> AskAsync(string node, string question, byte[] request, CancellationToken cancellationToken = default);

    /// <summary>Adds what to do when this node has been out of touch, and may have missed a question or lost what it stored.</summary>
    void OnRejoin(Func<Task> catchUp);

    /// <summary>Adds what one survivor does for a node that is gone. If it throws, it is tried again.</summary>
    void OnNodeGone(Func<string, Task> takeOver);

    /// <summary>Reads a value that lasts only for a while.</summary>
    Task<string?> RecallAsync(string key);

    /// <summary>Writes such a value, or with null removes it.</summary>
    /// <returns>False if <paramref name="onlyIfNew"/> is set and there is one already.</returns>
    Task<bool> RememberAsync(string key, string? value, TimeSpan lifetime, bool onlyIfNew = false);

    /// <summary>Whether a message sent through the engine just now came back.</summary>
    Task<bool> IsReachableAsync();
}
