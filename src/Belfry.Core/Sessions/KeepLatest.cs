using Belfry.Messages;

namespace Belfry.Sessions;

/// <summary>What happens to a full queue on channels whose rule says <c>keepLatest</c>.</summary>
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
            if (MayGo(delivery))
            {
                newest[delivery[0].Channel] = delivery;
            }
        }

        Dictionary<string, Message> discarded = [];
        foreach (var delivery in waiting)
        {
            var (channel, kept) = (delivery[0].Channel, MayGo(delivery) ? (newest[delivery[0].Channel] == delivery ? 1 : 0) : delivery.Count);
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

    private static bool MayGo(Delivery delivery) => delivery[0] is { Kind: MessageKind.Published, Rule.KeepsLatest: true, ReplayFor: null };
}
