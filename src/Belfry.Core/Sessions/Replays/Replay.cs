using Belfry.Engines;
using Belfry.Telemetry;

namespace Belfry.Sessions;

/// <summary>
/// Brings one subscription from a position up to the live flow, with no hole and no repeat. It reads a page whenever the
/// session has room for one, so a replay may be far larger than the session's queue.
/// </summary>
internal sealed class Replay(Session session, ReplayMark mark, HistoryQuery query, HistoryReader history, Totals totals, SessionLog log)
{
    private HistoryPage? _first;
    private Position? _reached;
    private long _toldThrough;
    private string? _toldEpoch;

    /// <summary>Whether its client has unsubscribed, or resumed anew.</summary>
    public bool IsVoid => mark.IsVoid;

    /// <param name="first">The page that the subscribe was answered from. The reply has told of any loss that it knew of.</param>
    public void Begin(HistoryPage first) =>
        (_first, _reached, _toldThrough, _toldEpoch) = (first, first.Start, first.LostThrough, first.GapAfterEpoch);

    public void Start() => (session.Attached<ReplayQueue>() ?? session.Attach(new ReplayQueue())).Add(this);

    /// <summary>Saves memory while it waits for its turn, at the cost of reading the page again.</summary>
    public void ForgetFirstPage() => _first = _first?.Messages.Count > 0 ? null : _first;

    /// <summary>Sends one page. False once it has gone live, or its subscription has gone.</summary>
    public async ValueTask<bool> StepAsync()
    {
        try
        {
            return session.End is null && !IsVoid && await SendPageAsync();
        }
        catch (Exception error)
        {
            session.Close(new SessionEnd(EndCause.Failed, error is EngineException ? error.Message : "The server failed"));
            log.Failed(session, error);
            return false;
        }
    }

    private async ValueTask<bool> SendPageAsync()
    {
        await session.WaitForRoomAsync();
        if (_reached is not { } from)
        {
            return !session.Replays.TryGoLive(mark, null);
        }

        var page = _first ?? await history.ReadAsync(query with { After = from });
        _first = null;
        if (page.Start != from || page.LostThrough > Math.Max(from.Count, _toldThrough) || (page.GapAfterEpoch ?? _toldEpoch) != _toldEpoch)
        {
            totals.Gaps.Add(Totals.GapInHistory);
            session.Notify(new Notice(Notice.Gap, mark.Subscription, page.Start), mark);
            (_toldThrough, _toldEpoch) = (page.LostThrough, page.GapAfterEpoch);
        }

        // What was read has been dispatched too. Once that is through the lane, none of it can come again as live.
        await (session.Lane?.SettleAsync() ?? Task.CompletedTask);
        foreach (var message in page.Messages)
        {
            if (!session.Replays.AddFromHistory(mark, message))
            {
                return false;
            }

            await session.WaitForRoomAsync();
        }

        _reached = page.End;
        return page.Through < page.Head || !session.Replays.TryGoLive(mark, _reached);
    }
}
