using System.Collections.Concurrent;
using System.Runtime.CompilerServices;

namespace Belfry.Telemetry;

/// <summary>A count for each of a few names. None is ever forgotten, so a name must come from the code and not from a client.</summary>
internal sealed class Tally
{
    private readonly ConcurrentDictionary<string, StrongBox<long>> _counts = new(concurrencyLevel: 1, capacity: 7, StringComparer.Ordinal);

    /// <param name="names">Those that are reported from the start, as zero: a rate needs a sample from before the first event.</param>
    public Tally(params ReadOnlySpan<string> names)
    {
        foreach (var name in names)
        {
            Add(name, 0);
        }
    }

    public long Sum => Counts.Sum(entry => entry.Count);

    public IEnumerable<(string Name, long Count)> Counts => _counts.Select(entry => (entry.Key, Volatile.Read(ref entry.Value.Value)));

    public long this[string name] => _counts.TryGetValue(name, out var count) ? Volatile.Read(ref count.Value) : 0;

    public void Add(string name, long amount = 1) => Interlocked.Add(ref _counts.GetOrAdd(name, static _ => new()).Value, amount);
}
