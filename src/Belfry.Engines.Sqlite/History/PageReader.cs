using Belfry.Engines;

namespace Belfry.Sqlite;

/// <summary>
/// Reads one page inside a read transaction. A name, or a pattern with few channels, follows each channel's own index, so
/// its neighbours cost it nothing. A pattern with many walks the namespace.
/// </summary>
internal sealed class PageReader
{
    private const int MostMerged = 128;

    // A page of a rare pattern in a busy namespace must not hold a reader for the whole of it.
    private const int MostLookedAt = 20_000;

    // Whether channel c is in the range of names from ?1 to ?2, and with ?3 set, only one segment beyond its start.
    private const string InRange = "c.name >= ?1 AND c.name < ?2";
    private const string IsShallowEnough = "NOT (?3 AND instr(substr(c.name, length(?1) + 1), '/'))";
    private const string Matches = $"({InRange} AND {IsShallowEnough})";

    private const string OfChannel = "SELECT count, id, stored_at > ?1 FROM messages WHERE channel = ?2";
    private const string OfNamespace = $"""
        SELECT m.count, m.id, {Matches} AND (c.age IS NULL OR m.stored_at + c.age > ?4)
        FROM messages m CROSS JOIN channels c ON c.id = m.channel WHERE m.namespace = ?5
        """;

    private readonly Database _database;
    private readonly Retention _retention;
    private readonly HistoryQuery _query;
    private readonly long _now;
    private readonly string _from;
    private readonly string _before;
    private readonly long _isShallow;
    private long _space;

    // Null if there are too many.
    private List<(long Id, long? Age, long LostThrough, long? Due, bool Matches)>? _channels;

    public PageReader(Database database, Retention retention, HistoryQuery query, long now)
    {
        (_database, _retention, _query, _now) = (database, retention, query, now);

        // '0' follows '/', and no name has a control character.
        var pattern = query.Pattern;
        (_from, _before) = ChannelName.IsPattern(pattern)
            ? (pattern.TrimEnd('*'), pattern.TrimEnd('*')[..^1] + "0")
            : (pattern, pattern + "\u0001");
        _isShallow = pattern.EndsWith("/*", StringComparison.Ordinal) ? 1 : 0;
    }

    public HistoryPage Read(string storeEpoch)
    {
        var name = ChannelName.NamespaceOf(_query.Pattern).ToString();
        var epoch = Position.EpochOf(storeEpoch, name);
        (_space, var head, var forgottenThrough) = _database.First(
            "SELECT id, head, forgotten_through FROM namespaces WHERE name = ?", row => (row.Number(0), row.Number(1), row.Number(2)), name);

        var start = _query.After is { } after && after.Epoch == epoch && after.Count <= head && !WasSkipped(after.Count) ? after.Count : head;
        var wantsLast = _query is { After: null, Last: > 0 };
        if (start == head && !wantsLast)
        {
            return new HistoryPage(new Position(epoch, head), [], head, head, 0);
        }

        FindChannels();
        if (wantsLast)
        {
            start = Entries(long.MaxValue, forward: false)
                .Where(entry => entry.IsWanted).Take(_query.Last).Select(entry => entry.Count - 1).LastOrDefault(head);
        }

        var (messages, through) = ReadMessages(epoch, start);
        return new HistoryPage(new Position(epoch, start), messages, through ?? head, head, Math.Max(forgottenThrough, LostThrough(start)));
    }

    private static Entry ReadEntry(Row row) => new(row.Number(0), row.Number(1), row.Number(2) != 0);

    private static Message ReadMessage(Row row)
    {
        var message = MessageCodec.Decode(row.Bytes(0));
        message.StoredAt = row.Number(1);
        return message;
    }

    // In growing pieces: a statement cannot stay open for each of several channels, and few entries are wanted of most.
    private static IEnumerable<Entry> InPieces(long from, Func<long, int, List<Entry>> read)
    {
        for (var size = 8; ; size = Math.Min(size * 4, 512))
        {
            var piece = read(from, size);
            foreach (var entry in piece)
            {
                yield return entry;
            }

            if (piece.Count < size)
            {
                yield break;
            }

            from = piece[^1].Count;
        }
    }

    private static IEnumerable<Entry> Merge(IEnumerable<IEnumerable<Entry>> sources, bool forward)
    {
        var fronts = new PriorityQueue<IEnumerator<Entry>, long>();
        foreach (var source in sources)
        {
            Advance(source.GetEnumerator());
        }

        while (fronts.TryDequeue(out var next, out _))
        {
            yield return next.Current;
            Advance(next);
        }

        void Advance(IEnumerator<Entry> source)
        {
            if (source.MoveNext())
            {
                fronts.Enqueue(source, forward ? source.Current.Count : -source.Current.Count);
            }
        }
    }

    // Only a run that this copy of the database never saw can have given such a count.
    private bool WasSkipped(long count) =>
        _database.Number("SELECT from_count FROM jumps WHERE namespace = ? AND to_count > ? ORDER BY to_count LIMIT 1", _space, count) < count;

    private void FindChannels()
    {
        _channels = _database.All(
            $"SELECT id, age, lost_through, due, {IsShallowEnough} FROM channels c WHERE {InRange} LIMIT ?4",
            row => (row.Number(0), row.NumberOrNull(1), row.Number(2), row.NumberOrNull(3), row.Number(4) != 0),
            _from, _before, _isShallow, MostMerged + 1);
        _channels = _channels.Count > MostMerged ? null : _channels.FindAll(channel => channel.Matches);
    }

    /// <summary>The entries beyond a count, nearest first.</summary>
    private IEnumerable<Entry> Entries(long beyond, bool forward) => _channels is null
        ? InPieces(beyond, (from, size) => _database.All(
            forward
                ? $"{OfNamespace} AND m.count > ?6 ORDER BY m.count LIMIT ?7"
                : $"{OfNamespace} AND m.count < ?6 ORDER BY m.count DESC LIMIT ?7",
            ReadEntry, _from, _before, _isShallow, _now, _space, from, size))
        : Merge(_channels.Select(channel => InPieces(beyond, (from, size) => _database.All(
            forward ? $"{OfChannel} AND count > ?3 ORDER BY count LIMIT ?4" : $"{OfChannel} AND count < ?3 ORDER BY count DESC LIMIT ?4",
            ReadEntry, (_now - channel.Age) ?? long.MinValue, channel.Id, from, size))), forward);

    /// <returns>The messages, and if they stop short of the head, the count up to which they are complete.</returns>
    private (List<Message>, long?) ReadMessages(string epoch, long start)
    {
        List<Message> messages = [];
        var (bytes, lookedAt) = (0L, 0);
        foreach (var entry in Entries(start, forward: true))
        {
            if (messages.Count >= _query.MostMessages || bytes >= _query.MostBytes || ++lookedAt > MostLookedAt)
            {
                return (messages, entry.Count - 1);
            }

            if (entry.IsWanted)
            {
                var message = _database.First("SELECT body, stored_at FROM messages WHERE id = ?", ReadMessage, entry.Id)!;
                message.Position = new Position(epoch, entry.Count);
                message.Rule = messages is [.., var previous] && previous.Channel == message.Channel
                    ? previous.Rule
                    : _retention.RuleFor(message.Channel);
                messages.Add(message);
                bytes += message.Size;
            }
        }

        return (messages, null);
    }

    // What has expired is lost from that moment, though the sweep has yet to delete it.
    private long LostThrough(long start)
    {
        var deleted = _channels is not null ? _channels.Max(channel => (long?)channel.LostThrough) : _database.Number(
            $"""
            SELECT lost_through FROM channels c INDEXED BY channels_by_loss
            WHERE namespace = ?4 AND lost_through > ?5 AND lost_through > 0 AND {Matches} ORDER BY lost_through DESC LIMIT 1
            """,
            _from, _before, _isShallow, _space, start);
        var due = _channels?.Where(channel => channel.Due <= _now).Select(channel => (channel.Id, channel.Age)) ?? _database.All(
            $"SELECT id, age FROM channels c INDEXED BY channels_by_due WHERE due <= ?4 AND {Matches}",
            row => (row.Number(0), row.NumberOrNull(1)),
            _from, _before, _isShallow, _now);
        return due.Select(channel => ChannelRow.NewestExpired(_database, channel.Id, start, _now - channel.Age, int.MaxValue))
            .Append(deleted).Max() ?? 0;
    }

    /// <param name="Count">Of a stored message.</param>
    /// <param name="Id">Its row.</param>
    /// <param name="IsWanted">Whether it matches and has not expired.</param>
    private readonly record struct Entry(long Count, long Id, bool IsWanted);
}
