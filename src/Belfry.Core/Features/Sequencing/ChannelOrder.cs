namespace Belfry.Sequencing;

/// <summary>Decides which of one channel's items go out next, and which wait. It does no I/O and is not thread-safe.</summary>
internal sealed class ChannelOrder(string? lastId, List<SequencedItem> waiting)
{
    public const int MostWaiting = 100;

    private string? _lastId = lastId;

    /// <summary>In the order of their arrival.</summary>
    public List<SequencedItem> Waiting => waiting;

    /// <summary>Adds the item and those that waited for it to <paramref name="ready"/>, or else keeps it.</summary>
    public void Offer(SequencedItem item, List<SequencedItem> ready)
    {
        // A repeat of the last item has nothing to wait for: the engine will know its key.
        if (item.SkipsOrder || item.PreviousId is null || _lastId is null || item.PreviousId == _lastId || item.Id == _lastId)
        {
            Send(item, ready);
        }
        else
        {
            waiting.Add(item);
        }

        Release(dueBy: long.MinValue, ready);
    }

    /// <summary>Lets go of the items whose turn has come, those that are due, and the oldest of too many.</summary>
    public void Release(long dueBy, List<SequencedItem> ready)
    {
        while (waiting.Count > 0 && (waiting.Find(item => item.PreviousId == _lastId) ?? Overdue(dueBy)) is { } next)
        {
            waiting.Remove(next);
            Send(next, ready);
        }
    }

    private void Send(SequencedItem item, List<SequencedItem> ready)
    {
        ready.Add(item);
        _lastId = item.SkipsOrder ? _lastId : item.Id;
    }

    // Giving up on one missing item is no reason to disorder those that did come, so this is the head of the oldest's chain.
    private SequencedItem? Overdue(long dueBy)
    {
        var first = waiting[0];
        if (_lastId is not null && first.Due > dueBy && waiting.Count <= MostWaiting)
        {
            return null;
        }

        // Counted, because ids may name each other in a circle.
        for (var steps = waiting.Count; steps > 0 && waiting.Find(item => item.Id == first.PreviousId) is { } earlier; steps--)
        {
            first = earlier;
        }

        return first;
    }
}
