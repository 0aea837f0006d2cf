namespace Belfry.Engines;

/// <summary>Records that last as long as the process.</summary>
internal sealed class MemoryRecords : IRecordStore
{
    private readonly Dictionary<string, SortedDictionary<string, string>> _sets = new(StringComparer.Ordinal);

    public ValueTask<string?> GetAsync(string set, string key)
    {
        lock (_sets)
        {
            return new(_sets.GetValueOrDefault(set)?.GetValueOrDefault(key));
        }
    }

    public ValueTask<IReadOnlyList<KeyValuePair<string, string>>> ListAsync(string set)
    {
        lock (_sets)
        {
            return new(_sets.GetValueOrDefault(set)?.ToArray() ?? []);
        }
    }

    public ValueTask<bool> AddAsync(string set, string key, string value)
    {
        lock (_sets)
        {
            return new(Open(set).TryAdd(key, value));
        }
    }

    public ValueTask PutAsync(string set, IReadOnlyList<KeyValuePair<string, string>> records)
    {
        lock (_sets)
        {
            foreach (var (key, value) in records)
            {
                Open(set)[key] = value;
            }
        }

        return default;
    }

    public ValueTask RemoveAsync(string set, IReadOnlyList<string> keys)
    {
        lock (_sets)
        {
            var records = Open(set);
            foreach (var key in keys)
            {
                records.Remove(key);
            }

            if (records.Count == 0)
            {
                _sets.Remove(set);
            }
        }

        return default;
    }

    private SortedDictionary<string, string> Open(string set) =>
        _sets.TryGetValue(set, out var records) ? records : _sets[set] = new(StringComparer.Ordinal);
}
