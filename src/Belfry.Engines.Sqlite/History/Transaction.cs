using System.Text;
using Belfry.Engines;

namespace Belfry.Sqlite;

/// <summary>
/// The changes of one commit. A namespace's or channel's row is read when first touched and written once at the end, and
/// nothing is remembered beyond that, so a commit that fails leaves no trace, not even a used count.
/// </summary>
/// <param name="database">Inside a write transaction.</param>
/// <param name="retention">What channels keep.</param>
/// <param name="epoch">The store's.</param>
/// <param name="countsFrom">A namespace whose head is below this jumps to it.</param>
/// <param name="now">In milliseconds.</param>
internal sealed class Transaction(Database database, Retention retention, string epoch, long countsFrom, long now)
{
    private readonly Dictionary<string, Space> _spaces = new(StringComparer.Ordinal);
    private readonly Dictionary<string, (ChannelRow Row, Space Space, HistoryOptions History)> _channels = new(StringComparer.Ordinal);
    private string? _lastKey;

    public Database Database => database;

    /// <summary>Gives the message its position and stores it, unless its key is remembered.</summary>
    public bool Append(Message message, byte[] body, IdempotencyKey? key)
    {
        _lastKey = key?.Hash;
        if (key is not null && !TryRemember(key))
        {
            message.Position = key.KeepsPosition ? PositionKeptWith(key) : null;
            return false;
        }

        if (!_channels.TryGetValue(message.Channel, out var channel))
        {
            var space = SpaceOf(message.Channel);
            _channels[message.Channel] = channel = (Open(message.Channel, space), space, message.Rule!.History!);
        }

        var count = NextCount(channel.Space);
        channel.Row.Append(database, channel.Space.Id, count, body, now);
        message.Position = new Position(channel.Space.Epoch, count);
        if (key is { KeepsPosition: true })
        {
            KeepPosition(key, message.Position.Value);
        }

        return true;
    }

    public bool Remembers(string keyHash) => keyHash == _lastKey
        || database.Number("SELECT 1 FROM idempotency_keys WHERE hash = ?", Convert.FromHexString(keyHash)) is not null;

    /// <summary>Deletes some of what has expired, and says whether there may be more. Reads hide the rest meanwhile.</summary>
    /// <param name="most">About how many rows may go.</param>
    public bool Sweep(int most)
    {
        var budget = most;
        while (budget > 0
            && database.First($"{ChannelRow.Select} WHERE due <= ? ORDER BY due LIMIT 1", row => new ChannelRow(row), now) is { } channel)
        {
            budget--;
            if (channel.IsEmpty)
            {
                database.Change(
                    "UPDATE namespaces SET forgotten_through = max(forgotten_through, ?) WHERE id = ?",
                    channel.LostThrough, SpaceOf(channel.Name).Id);
                database.Change("DELETE FROM channels WHERE id = ?", channel.Id);
            }
            else
            {
                budget -= channel.Expire(database, now, most);
                channel.Save(database, retention.RuleFor(channel.Name)?.History, now);
            }
        }

        var keys = database.Change(
            "DELETE FROM idempotency_keys WHERE hash IN (SELECT hash FROM idempotency_keys WHERE expires <= ? LIMIT ?)", now, most);
        return budget <= 0 || keys == most;
    }

    /// <summary>Deletes some of the messages that are beyond their rule's count, and says whether there may be more.</summary>
    /// <param name="most">How many may go.</param>
    /// <param name="done">The id of the last channel that is known to have none.</param>
    public bool Trim(int most, ref long done)
    {
        while (database.First($"{ChannelRow.Select} WHERE id > ? ORDER BY id LIMIT 1", row => new ChannelRow(row), done) is { } channel)
        {
            if (channel.Trim(database, retention.RuleFor(channel.Name)?.History?.Count, most))
            {
                channel.Save(database, history: null, now);
                return true;
            }

            done = channel.Id;
        }

        return false;
    }

    /// <summary>Trims every channel by the rule that it has now, and says how many have messages but no rule.</summary>
    public int ApplyNewRules()
    {
        var unruled = 0;
        for (long id = 0;
            database.First($"{ChannelRow.Select} WHERE id > ? ORDER BY id LIMIT 1", row => new ChannelRow(row), id) is { } channel;
            id = channel.Id)
        {
            var history = retention.RuleFor(channel.Name)?.History;
            if (history is null)
            {
                // Its messages stay, since a start without the right settings must not destroy them. A loss is put beyond
                // the head: should the rule come back, even a client that had it all has missed what was published meanwhile.
                channel.NoteLoss(NextCount(SpaceOf(channel.Name)));
                unruled += channel.IsEmpty ? 0 : 1;
            }

            channel.Save(database, history, now);
        }

        return unruled;
    }

    public void Finish()
    {
        foreach (var (channel, _, history) in _channels.Values)
        {
            channel.Save(database, history, now);
        }

        foreach (var space in _spaces.Values)
        {
            database.Change("UPDATE namespaces SET head = ? WHERE id = ?", space.Head, space.Id);
        }
    }

    private bool TryRemember(IdempotencyKey key) => 1 == database.Change(
        "INSERT INTO idempotency_keys VALUES (?1, ?2) ON CONFLICT DO UPDATE SET expires = ?2 WHERE expires <= ?3",
        Convert.FromHexString(key.Hash), now + (long)key.Lifetime.TotalMilliseconds, now);

    // A row of its own, the hash followed by the position, which every release can leave alone and expire. A new column would
    // keep the release before from opening the file.
    private void KeepPosition(IdempotencyKey key, Position position) => database.Change(
        "INSERT OR REPLACE INTO idempotency_keys VALUES (?, ?)",
        (byte[])[.. Convert.FromHexString(key.Hash), .. Encoding.ASCII.GetBytes(position.ToString())], now + (long)key.Lifetime.TotalMilliseconds);

    private Position? PositionKeptWith(IdempotencyKey key)
    {
        var hash = Convert.FromHexString(key.Hash);
        return database.First(
            "SELECT hash FROM idempotency_keys WHERE hash > ? AND hash < ? AND expires > ?",
            row => Position.Parse(Encoding.ASCII.GetString(row.Bytes(0)[hash.Length..])),
            hash, (byte[])[.. hash, byte.MaxValue], now);
    }

    private long NextCount(Space space)
    {
        if (space.Head < countsFrom)
        {
            database.Change("INSERT INTO jumps VALUES (?, ?, ?)", space.Id, space.Head, countsFrom);
            space.Head = countsFrom;
        }

        return ++space.Head;
    }

    private Space SpaceOf(string channel)
    {
        var name = ChannelName.NamespaceOf(channel).ToString();
        if (!_spaces.TryGetValue(name, out var space))
        {
            var (id, head) = database.First("SELECT id, head FROM namespaces WHERE name = ?", row => (row.Number(0), row.Number(1)), name);
            if (id == 0)
            {
                database.Change("INSERT INTO namespaces (name) VALUES (?)", name);
                id = database.LastRowId;
            }

            _spaces[name] = space = new Space(id, Position.EpochOf(epoch, name)) { Head = head };
        }

        return space;
    }

    private ChannelRow Open(string channel, Space space)
    {
        if (database.First($"{ChannelRow.Select} WHERE name = ?", row => new ChannelRow(row), channel) is { } known)
        {
            return known;
        }

        database.Change("INSERT INTO channels (name, namespace) VALUES (?, ?)", channel, space.Id);
        return Open(channel, space);
    }

    private sealed record Space(long Id, string Epoch)
    {
        public long Head { get; set; }
    }
}
