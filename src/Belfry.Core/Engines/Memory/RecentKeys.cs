namespace Belfry.Engines;

/// <summary>Idempotency keys in memory, each for its lifetime.</summary>
internal sealed class RecentKeys(TimeProvider time)
{
    private readonly HashSet<string> _keys = new(StringComparer.Ordinal);
    private readonly PriorityQueue<string, DateTimeOffset> _expiries = new();

    /// <summary>False if it is remembered already.</summary>
    public bool TryAdd(IdempotencyKey key)
    {
        var now = time.GetUtcNow();
        lock (_keys)
        {
            while (_expiries.TryPeek(out _, out var due) && due <= now)
            {
                _keys.Remove(_expiries.Dequeue());
            }

            var added = _keys.Add(key.Hash);
            if (added)
            {
                _expiries.Enqueue(key.Hash, now + key.Lifetime);
            }

            return added;
        }
    }
}
