namespace Belfry.Sessions;

/// <summary>What happens to a lagging queue on channels whose rule says <c>keepLatest</c>.</summary>
internal static class KeepLatest
{
    /// <summary>Discards all but the newest message of each such channel, and gives the last one discarded from each.</summary>
    public static List<Message> Thin(ref DeliveryQueue queue)
    {
        List<Delivery> waiting = [];
        Dictionary<string, Delivery> newest = [];
        while (queue.Take() is { } delivery)
        {
            waiting.Add(delivery);
            if (Covers(delivery))
            {
                newest[delivery[0].Channel] = delivery;
            }
        }

        Dictionary<string, Message> discarded = [];
        foreach (var delivery in waiting)
        {
            var channel = delivery[0].Channel;
            var kept = delivery.Count;
            if (Covers(delivery))
            {
                kept = newest[channel] == delivery ? 1 : 0;
            }

            if (kept > 0)
            {
                queue.Add(kept == delivery.Count ? delivery : delivery[delivery.Count - 1]);
            }

            if (kept < delivery.Count)
            {
                discarded[channel] = delivery[delivery.Count - kept - 1];
            }
        }

        return [.. discarded.Values];
    }

    /// <summary>Puts notices at the front, in place of any that say the same, so that a stalled client does not collect them.</summary>
    public static void PutFirst(ref DeliveryQueue queue, IEnumerable<Notice> notices)
    {
        var told = notices.ToHashSet();
        if (told.Count == 0)
        {
            return;
        }

        var rest = queue;
        queue = default;
        foreach (var notice in told)
        {
            queue.Add(notice.ToMessage());
        }

        while (rest.Take() is { } delivery)
        {
            if (delivery is not Message { Kind: MessageKind.Notice } waiting || !told.Contains(Notice.Of(waiting)))
            {
                queue.Add(delivery);
            }
        }
    }

    /// <summary>Whether a newer message on its channel may take its place.</summary>
    public static bool Covers(Delivery delivery) => delivery[0] is { Kind: MessageKind.Published, Rule.KeepsLatest: true, Mark: null };
}
