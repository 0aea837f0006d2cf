namespace Belfry.Engines;

/// <summary>What the nodes of a cluster count together. A single node has none.</summary>
internal interface ISharedCounts
{
    /// <summary>
    /// Counts a session of the user, unless the living nodes have so many already. If the engine is away, the session is let
    /// in, and counted when that is back.
    /// </summary>
    /// <returns>What to give to <see cref="RemoveSession"/>, or null if there is no room.</returns>
    Task<string?> AddSessionAsync(string userId, int most);

    /// <summary>Does not wait, and does not fail.</summary>
    void RemoveSession(string entry);

    /// <summary>Takes one from a key's allowance of so many a period, if there is one left.</summary>
    /// <exception cref="EngineException">The engine is away, or full.</exception>
    Task<bool> TryTakeAsync(string key, int count, TimeSpan period);

    /// <summary>Makes a key's allowance whole.</summary>
    Task ResetAsync(string key);
}
