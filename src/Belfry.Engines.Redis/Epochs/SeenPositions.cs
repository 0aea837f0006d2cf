namespace Belfry.Redis;

/// <summary>One call of a log's script.</summary>
/// <param name="Log">The log.</param>
/// <param name="Number">Later calls have higher ones.</param>
/// <param name="Losses">How often the link had been lost by then.</param>
/// <param name="Seen">What the node has seen of the log, as the scripts take it.</param>
internal readonly record struct LogCall(string Log, long Number, int Losses, string Seen);

/// <summary>
/// The newest position that this node has acknowledged or read in each of a log's last epochs. Every call shows them to
/// Redis, which so learns of a loss that it could not know of by itself. Thread-safe.
/// </summary>
internal sealed class SeenPositions(RedisLink link)
{
    private const int MostLogs = 200_000;

    // Fewer than a log remembers, or one that it has let go of would be taken for lost.
    private const int MostEpochs = 16;

    private readonly Dictionary<string, Entry> _logs = new(StringComparer.Ordinal);
    private long _calls;
    private int _timesForgotten;

    /// <summary>Rises when there were too many logs, and all were let go.</summary>
    public int TimesForgotten => Volatile.Read(ref _timesForgotten);

    public string[] Logs()
    {
        lock (_logs)
        {
            return [.. _logs.Keys];
        }
    }

    public LogCall BeginCall(string log, bool onlyNewest = false, Position? also = null)
    {
        lock (_logs)
        {
            var (entry, losses) = (_logs.GetValueOrDefault(log), link.Losses);
            var seen = entry is null ? "" : onlyNewest ? entry.Positions[^1].ToString() : string.Join(' ', entry.Positions);
            seen = entry?.Losses < losses ? $"!{seen}" : seen;
            return new LogCall(log, ++_calls, losses, also is null ? seen : $"{seen} {also}");
        }
    }

    /// <summary>False, and nothing is noted, if a later call has already found another epoch.</summary>
    public bool TryNote(in LogCall call, Position position)
    {
        lock (_logs)
        {
            var entry = _logs.GetValueOrDefault(call.Log) ?? Add(call.Log);
            var positions = entry.Positions;
            if (positions is [.., var newest] && newest.Epoch == position.Epoch)
            {
                positions[^1] = newest.Count > position.Count ? newest : position;
            }
            else if (call.Number < entry.NewestCall)
            {
                return false;
            }
            else
            {
                positions.Add(position);
                positions.RemoveRange(0, Math.Max(0, positions.Count - MostEpochs));
            }

            (entry.NewestCall, entry.Losses) = (Math.Max(entry.NewestCall, call.Number), Math.Max(entry.Losses, call.Losses));
            return true;
        }
    }

    // Clients choose the namespaces, so there can be any number.
    private Entry Add(string log)
    {
        if (_logs.Count >= MostLogs)
        {
            _logs.Clear();
            Interlocked.Increment(ref _timesForgotten);
        }

        return _logs[log] = new Entry();
    }

    private sealed class Entry
    {
        public List<Position> Positions { get; } = new(1);

        public long NewestCall { get; set; }

        public int Losses { get; set; }
    }
}
