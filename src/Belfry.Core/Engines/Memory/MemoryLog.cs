namespace Belfry.Engines;

/// <summary>The history of one namespace in memory. Not thread-safe.</summary>
internal sealed class MemoryLog(string epoch)
{
    /// <summary>How long an emptied channel is remembered, so that its losses are not blamed on its neighbours.</summary>
    public static readonly TimeSpan RememberEmptyFor = TimeSpan.FromDays(7);

    // A page of a rare pattern in a busy namespace must not hold the lock for the whole of it.
    private const int MostLookedAt = 20_000;

    private readonly Entries _all = new();
    private readonly Dictionary<string, ChannelLog> _channels = new(StringComparer.Ordinal);

    // Each channel that has messages with an age, by when its oldest expires, or earlier.
    private readonly PriorityQueue<ChannelLog, DateTimeOffset> _expiries = new();

    // Only the channels that have lost something, by their newest loss, so that a wildcard need not visit the rest.
    private readonly LinkedList<ChannelLog> _byLoss = [];
    private long _head;
    private long _forgottenThrough;

    public void Append(Message message, DateTimeOffset now)
    {
        (message.Position, message.StoredAt) = (new Position(epoch, ++_head), now.ToUnixTimeMilliseconds());
        if (!_channels.TryGetValue(message.Channel, out var channel))
        {
            _channels[message.Channel] = channel = new ChannelLog(message.Channel);
        }

        var history = message.Rule!.History!;
        var entry = new Entry(_head, history.Age < DateTimeOffset.MaxValue - now ? now + history.Age : null) { Message = message };
        _all.Add(entry);
        channel.Entries.Add(entry);
        while (channel.Entries.Kept > history.Count)
        {
            DropOldest(channel, now);
        }

        ScheduleExpiry(channel);
        Expire(now);
    }

    public HistoryPage Read(HistoryQuery query, DateTimeOffset now)
    {
        Expire(now);
        var entries = ChannelName.IsPattern(query.Pattern) ? _all : _channels.GetValueOrDefault(query.Pattern)?.Entries ?? new Entries();
        var start = query.After is { } after ? (after.Epoch == epoch && after.Count <= _head ? after.Count : _head) : StartOfLast(entries, query);

        List<Message> messages = [];
        var through = _head;
        var first = entries.IndexAfter(start);
        for (int i = first, bytes = 0; i < entries.Length; i++)
        {
            if (messages.Count >= query.MostMessages || bytes >= query.MostBytes || i - first >= MostLookedAt)
            {
                through = entries[i].Count - 1;
                break;
            }

            if (entries[i].Message is { } message && ChannelName.Matches(query.Pattern, message.Channel))
            {
                messages.Add(message);
                bytes += message.Size;
            }
        }

        return new HistoryPage(new Position(epoch, start), messages, through, _head, LostThrough(query.Pattern, start));
    }

    public void Sweep(DateTimeOffset now)
    {
        Expire(now);
        foreach (var channel in _byLoss.TakeWhile(channel => now - channel.LostAt > RememberEmptyFor).Where(channel => channel.Entries.Kept == 0).ToList())
        {
            _forgottenThrough = Math.Max(_forgottenThrough, channel.LostThrough);
            _byLoss.Remove(channel.Loss);
            _channels.Remove(channel.Name);
        }
    }

    private long StartOfLast(Entries entries, HistoryQuery query)
    {
        var start = _head;
        for (int i = entries.Length - 1, found = 0; i >= 0 && found < query.Last; i--)
        {
            if (entries[i].Message is { } message && ChannelName.Matches(query.Pattern, message.Channel))
            {
                (start, found) = (entries[i].Count - 1, found + 1);
            }
        }

        return start;
    }

    private long LostThrough(string pattern, long start)
    {
        var lost = _forgottenThrough;
        if (!ChannelName.IsPattern(pattern))
        {
            return Math.Max(lost, _channels.GetValueOrDefault(pattern)?.LostThrough ?? 0);
        }

        // A channel that last lost something before the start was even published cannot have lost anything after it.
        for (var node = _byLoss.Last; node?.Value is { } channel && channel.HeadAtLoss > start; node = node.Previous)
        {
            lost = ChannelName.Matches(pattern, channel.Name) ? Math.Max(lost, channel.LostThrough) : lost;
        }

        return lost;
    }

    private void Expire(DateTimeOffset now)
    {
        while (_expiries.TryPeek(out var channel, out var due) && due <= now)
        {
            _expiries.Dequeue();
            channel.HasExpiry = false;
            while (channel.Entries.Oldest?.ExpiresAt <= now)
            {
                DropOldest(channel, now);
            }

            ScheduleExpiry(channel);
        }
    }

    private void ScheduleExpiry(ChannelLog channel)
    {
        if (!channel.HasExpiry && channel.Entries.Oldest?.ExpiresAt is { } due)
        {
            channel.HasExpiry = true;
            _expiries.Enqueue(channel, due);
        }
    }

    private void DropOldest(ChannelLog channel, DateTimeOffset now)
    {
        var oldest = channel.Entries.Oldest!;
        oldest.Message = null;
        channel.Entries.NoteDropped();
        _all.NoteDropped();
        (channel.LostThrough, channel.HeadAtLoss, channel.LostAt) = (oldest.Count, _head, now);
        channel.Loss.List?.Remove(channel.Loss);
        _byLoss.AddLast(channel.Loss);
    }

    private sealed record Entry(long Count, DateTimeOffset? ExpiresAt)
    {
        /// <summary>Null once dropped.</summary>
        public Message? Message { get; set; }
    }

    private sealed class ChannelLog(string name)
    {
        public string Name => name;

        public Entries Entries { get; } = new();

        public LinkedListNode<ChannelLog> Loss => field ??= new(this);

        public bool HasExpiry { get; set; }

        public long LostThrough { get; set; }

        public long HeadAtLoss { get; set; }

        public DateTimeOffset LostAt { get; set; }
    }

    /// <summary>Entries in order. Dropped ones stay as holes until they are the majority, so that dropping costs O(1).</summary>
    private sealed class Entries
    {
        private readonly List<Entry> _entries = [];
        private int _dropped;

        public int Length => _entries.Count;

        public int Kept => _entries.Count - _dropped;

        /// <summary>Only for a channel's own entries, which are dropped from the front.</summary>
        public Entry? Oldest => Kept > 0 ? _entries[_dropped] : null;

        public Entry this[int index] => _entries[index];

        public void Add(Entry entry) => _entries.Add(entry);

        public void NoteDropped()
        {
            if (++_dropped > Kept)
            {
                _entries.RemoveAll(entry => entry.Message is null);
                _entries.TrimExcess();
                _dropped = 0;
            }
        }

        public int IndexAfter(long count)
        {
            var index = _entries.BinarySearch(new Entry(count, null), Comparer<Entry>.Create((one, other) => one.Count.CompareTo(other.Count)));
            return index < 0 ? ~index : index + 1;
        }
    }
}
