using Belfry.Engines;

namespace Belfry.Sqlite;

/// <summary>One channel's history, while a transaction changes it.</summary>
internal sealed class ChannelRow
{
    /// <summary>The start of a query whose rows the constructor reads.</summary>
    public const string Select = "SELECT id, name, kept, newest_at, lost_through, age FROM channels";

    private long _kept;
    private long _newestAt;
    private long _lostThrough;
    private long? _age;

    public ChannelRow(Row row) =>
        (Id, Name, _kept, _newestAt, _lostThrough, _age) =
            (row.Number(0), row.Text(1), row.Number(2), row.Number(3), row.Number(4), row.NumberOrNull(5));

    public long Id { get; }

    public string Name { get; }

    public bool IsEmpty => _kept == 0;

    public long LostThrough => _lostThrough;

    /// <summary>The count of the last expired message among the first so many after a count. It reads only one that has not expired.</summary>
    public static long? NewestExpired(Database database, long channel, long after, long? storedBy, int most) => database
        .LastWhile(
            "SELECT count, stored_at FROM messages WHERE channel = ? AND count > ? ORDER BY count LIMIT ?",
            row => row.Number(1) <= storedBy,
            channel, after, most);

    public void Append(Database database, long space, long count, byte[] body, long now)
    {
        // Even if the clock steps back, a channel's messages expire in order, so that one count says what it has lost.
        _newestAt = Math.Max(_newestAt, now);
        _kept++;
        database.Change(
            "INSERT INTO messages (namespace, count, channel, stored_at, body) VALUES (?, ?, ?, ?, ?)",
            space, count, Id, _newestAt, body);
    }

    /// <summary>Deletes the oldest messages that are past their age, and says how many.</summary>
    public int Expire(Database database, long now, int most)
    {
        var newest = NewestExpired(database, Id, after: 0, now - _age, most);
        return newest is { } count ? DeleteThrough(database, count) : 0;
    }

    public int DeleteThrough(Database database, long count)
    {
        var deleted = database.Change("DELETE FROM messages WHERE channel = ? AND count <= ?", Id, count);
        _kept -= deleted;
        NoteLoss(count);
        return deleted;
    }

    public void NoteLoss(long count) => _lostThrough = Math.Max(_lostThrough, count);

    /// <summary>Deletes up to so many of the messages beyond a count, and says whether there were any.</summary>
    public bool Trim(Database database, int? count, long most)
    {
        if (_kept - count is not (> 0 and var excess))
        {
            return false;
        }

        DeleteThrough(database, database.Number(
            "SELECT count FROM messages WHERE channel = ? ORDER BY count LIMIT 1 OFFSET ?", Id, Math.Min(excess, most) - 1)!.Value);
        return true;
    }

    /// <summary>Trims it to its rule's count, and writes the row. Without a rule it keeps the age that it had.</summary>
    public void Save(Database database, HistoryOptions? history, long now)
    {
        Trim(database, history?.Count, long.MaxValue);
        _age = history is null ? _age : Retention.AgeOf(history);
        var due = IsEmpty ? now + (long)MemoryLog.RememberEmptyFor.TotalMilliseconds
            : _age is null ? null
            : _age + database.Number("SELECT stored_at FROM messages WHERE channel = ? ORDER BY count LIMIT 1", Id);
        database.Change(
            "UPDATE channels SET kept = ?, newest_at = ?, lost_through = ?, age = ?, due = ? WHERE id = ?",
            _kept, _newestAt, _lostThrough, _age, due, Id);
    }
}
