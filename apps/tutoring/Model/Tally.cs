namespace Tutoring.Model;

/// <summary>Counters that the store keeps as it goes, so that reading them costs the same however long the queue is.</summary>
internal sealed record Tally
{
    public const int DeparturesKept = 32;

    /// <summary>Rises with every change, so that a page can tell which of two tallies is the newer.</summary>
    public long Version { get; init; }

    public long Teachers { get; init; }

    public long Waiting { get; init; }

    public long Chatting { get; init; }

    public long Finished { get; init; }

    public long Chats { get; init; }

    /// <summary>How many have ever been taken from the head of the queue, less those put back there.</summary>
    public long Advanced { get; init; }

    /// <summary>How many have ever left the queue unserved.</summary>
    public long Departures { get; init; }

    /// <summary>The tickets of the last <see cref="DeparturesKept"/> of those, oldest first.</summary>
    public IReadOnlyList<long> Departed { get; init; } = [];
}
