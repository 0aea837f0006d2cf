namespace Belfry.Sqlite;

/// <summary>What a database holds, as far as an operator is told of it.</summary>
internal sealed class Contents(Database database)
{
    public long Messages { get; } = database.Number("SELECT count(*) FROM messages")!.Value;

    /// <summary>Each namespace's newest count.</summary>
    public Dictionary<string, long> Heads { get; } =
        database.All("SELECT name, head FROM namespaces", row => (row.Text(0), row.Number(1))).ToDictionary();

    /// <summary>A hash of each value, which is enough to compare them and far smaller than an outbox.</summary>
    public Dictionary<(string Set, string Key), int> Records { get; } =
        database.All("SELECT name, key, value FROM records", row => ((row.Text(0), row.Text(1)), row.Text(2).GetHashCode())).ToDictionary();

    /// <summary>How many messages of another database were published after these.</summary>
    public long CountLaterMessagesIn(Database other) => other.All("SELECT id, name FROM namespaces", row => (Id: row.Number(0), Name: row.Text(1)))
        .Sum(space => other.Number("SELECT count(*) FROM messages WHERE namespace = ? AND count > ?", space.Id, Heads.GetValueOrDefault(space.Name))!.Value);
}
