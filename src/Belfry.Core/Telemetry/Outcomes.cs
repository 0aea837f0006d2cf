using System.Collections.Concurrent;

namespace Belfry.Telemetry;

/// <summary>A <see cref="Tally"/> of outcomes for each of a few subjects, which the server's owner has named.</summary>
internal sealed class Outcomes
{
    private readonly ConcurrentDictionary<string, Tally> _subjects = new(concurrencyLevel: 1, capacity: 3, StringComparer.Ordinal);

    public IEnumerable<(string Subject, string Outcome, long Count)> Counts =>
        _subjects.SelectMany(subject => subject.Value.Counts, (subject, outcome) => (subject.Key, outcome.Name, outcome.Count));

    public void Add(string subject, string outcome) => _subjects.GetOrAdd(subject, static _ => new()).Add(outcome);
}
