namespace Belfry.Engines;

/// <summary>Idempotency keys in memory, each for its lifetime.</summary>
internal sealed class RecentKeys(TimeProvider time)
{
    private readonly HashSet<string> _keys = new(StringComparer.Ordinal);
    private readonly Dictionary<string, Position?> _positions = new(StringComparer.Ordinal);
    private readonly PriorityQueue<string, DateTimeOffset> _expiries = new();

    /// <summary>False if it is remembered already.</summary>
    public bool TryAdd(IdempotencyKey key)
    {
        var now = time.GetUtcNow();
        lock (_keys)
        {
            while (_expiries.TryPeek(out _, out var due) && due <= now)
            {
                var expired = _expiries.Dequeue();
                _keys.Remove(expired);
                _positions.Remove(expired);
            }

            var added = _keys.Add(key.Hash);
            if (added)
            {
                _expiries.Enqueue(key.Hash, now + key.Lifetime);
            }

            return added;
        }
    }

    /// <summary>Remembers, for as long as its key, where a message was stored.</summary>
    public void KeepPosition(IdempotencyKey key, Position? position)
    {
        lock (_keys)
        {
            _positions[key.Hash] = position;
        }
    }

    public Position? PositionOf(IdempotencyKey key)
    {
        lock (_keys)
        {
            return _positions.GetValueOrDefault(key.Hash);
        }
    }
}
