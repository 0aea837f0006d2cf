using Belfry.Engines;
using Belfry.Messages;
using Belfry.Sessions;
using Belfry.Telemetry;

namespace Belfry.History;

/// <summary>
/// Brings one subscription from a position up to the live flow, with no hole and no repeat. It reads a page whenever the
/// session has room for one, so a replay may be far larger than the session's queue.
/// </summary>
internal sealed class Replay(HistoryReader history, Session session, string pattern, bool hasHistory)
{
    private HistoryPage? _first;
    private Position? _reached;
    private long _toldThrough;
    private string? _toldEpoch;

    public ReplayMark Mark { get; } = new(pattern);

    /// <summary>Used under the session's lock.</summary>
    public HeldMessages Held { get; } = new(session.Broker.Limits.MaxQueueBytes, canReadBack: hasHistory);

    /// <summary>How many messages this step has queued. They join the node's total once a page.</summary>
    public int Uncounted { get; set; }

    public static HistoryQuery Query(Session session, string pattern) => new(pattern) { MostBytes = session.Broker.Limits.StepBytes };

    /// <param name="first">The page that the subscribe was answered from. The reply has told of any loss that it knew of.</param>
    public void Begin(HistoryPage first) =>
        (_first, _reached, _toldThrough, _toldEpoch) = (first, first.Start, first.LostThrough, first.GapAfterEpoch);

    public void Start() => session.Replays.Add(this);

    /// <summary>Saves memory while it waits for its turn, at the cost of reading the page again.</summary>
    public void ForgetFirstPage() => _first = _first?.Messages.Count > 0 ? null : _first;

    /// <summary>Sends one page. False once it has gone live, or its subscription has gone.</summary>
    public async ValueTask<bool> StepAsync()
    {
        await session.WaitForRoomAsync();
        if (_reached is not { } from)
        {
            return !session.TryGoLive(this, null);
        }

        (var page, _first) = (_first ?? await history.ReadAsync(Query(session, pattern) with { After = from }), null);
        if (page.Start != from || page.LostThrough > Math.Max(from.Count, _toldThrough) || (page.GapAfterEpoch ?? _toldEpoch) != _toldEpoch)
        {
            session.Broker.Totals.Gaps.Add(Totals.GapInHistory);
            session.Notify(new Notice(Notice.Gap, pattern, page.Start), Mark);
            (_toldThrough, _toldEpoch) = (page.LostThrough, page.GapAfterEpoch);
        }

        // What was read has been dispatched too. Once that is through the lane, none of it can come again as live.
        await (session.Lane?.SettleAsync() ?? Task.CompletedTask);
        foreach (var message in page.Messages)
        {
            if (!session.Replay(this, message))
            {
                return false;
            }

            await session.WaitForRoomAsync();
        }

        _reached = page.End;
        return page.Through < page.Head ? session.IsReplaying(this) : !session.TryGoLive(this, _reached);
    }
}
