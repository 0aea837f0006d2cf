namespace Belfry.Sqlite;

/// <summary>What a restore did.</summary>
/// <param name="MadeAt">When the backup was made, if it says.</param>
/// <param name="Contents">What the folder holds after it.</param>
/// <param name="Before">What the folder held. Null if it had no database that could be read.</param>
/// <param name="LaterMessages">How many of those messages were newer than the backup.</param>
/// <param name="IsKeyChanged">Whether the folder has another API key than before.</param>
/// <param name="Kept">The files that hold what was replaced.</param>
internal sealed record Restored(
    DateTimeOffset? MadeAt, Contents Contents, Contents? Before, long LaterMessages, bool IsKeyChanged, IReadOnlyList<string> Kept);
