using Belfry.Telemetry;

namespace Belfry.Sessions;

/// <summary>The steps that join a subscription's history to its live flow. Each is one change of the session, so no live message comes between.</summary>
internal readonly struct ReplaySteps(Session session, Totals totals)
{
    /// <summary>Queues a message from history. False if its subscription has gone live, ended or been resumed anew.</summary>
    public bool AddFromHistory(ReplayMark mark, Message message)
    {
        using var change = session.BeginChange();
        if (change.Subscriptions.Replaying(mark) is not { Held: { } held } subscription)
        {
            return false;
        }

        foreach (var earlier in held.TakeThrough(message.Position!.Value))
        {
            change.Add(Replayed(earlier, mark));
        }

        if (change.Selection.Takes(subscription, message))
        {
            change.Add(Replayed(message, mark));
        }

        return true;
    }

    /// <summary>Ends a replay that has reached this position. False if live messages beyond it were let go and must be read.</summary>
    public bool TryGoLive(ReplayMark mark, Position? reached)
    {
        using var change = session.BeginChange();
        if (change.Subscriptions.Replaying(mark) is not { Held: { } held } subscription)
        {
            return true;
        }

        if (held.TakeRest(ref reached) is not { } rest)
        {
            return false;
        }

        foreach (var message in rest)
        {
            change.Add(Replayed(message, mark));
        }

        change.Add(new Notice(Notice.Live, mark.Subscription, reached), mark);
        change.Subscriptions.GoLive(subscription);
        return true;
    }

    /// <summary>
    /// Tells of a gap in this node's live flow. A subscription that is replaying may have had those messages from another
    /// node, so it is left to find its own gaps. Without a position, the gap is in what history does not keep.
    /// </summary>
    public void TellGap(string pattern, Position? goOnFrom)
    {
        using var change = session.BeginChange();
        if (goOnFrom is not null && change.Subscriptions.Find(pattern)?.Held?.TryLeaveToHistory() == true)
        {
            return;
        }

        totals.Gaps.Add(Totals.GapInEngine);
        change.Add(new Notice(Notice.Gap, pattern, goOnFrom));
    }

    private Message Replayed(Message message, ReplayMark mark)
    {
        totals.MessagesOut.Add(1);
        return message.AsPartOf(mark);
    }
}
