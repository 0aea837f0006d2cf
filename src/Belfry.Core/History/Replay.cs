using Belfry.Engines;
using Belfry.Messages;
using Belfry.Sessions;
using Belfry.Subscriptions;

namespace Belfry.History;

/// <summary>
/// Brings one subscription from a position up to the live flow, with no hole and no repeat. It reads a page whenever the
/// session has room for one, so a replay may be far larger than the session's queue.
/// </summary>
internal sealed class Replay
{
    private readonly IEngine _engine;
    private readonly Session _session;
    private readonly Subscription _subscription;
    private HistoryPage? _first;

    public Replay(IEngine engine, Session session, Subscription subscription)
    {
        (_engine, _session, _subscription) = (engine, session, subscription);
        subscription.Held = new HeldMessages(session.Broker.Limits.MaxQueueBytes);
    }

    public static HistoryQuery Query(Session session, string pattern) =>
        new(pattern) { MostBytes = Math.Clamp(session.Broker.Limits.MaxQueueBytes / 8, 1, 256 * 1024) };

    /// <param name="first">The page that the subscribe was answered from, or null if there is no history.</param>
    public void Begin(HistoryPage? first) => _first = first;

    public void Start() => _ = Task.Run(RunAsync);

    private async Task RunAsync()
    {
        try
        {
            // The reply has told of any loss that the first page knew of.
            var (page, toldThrough) = (_first, _first?.LostThrough ?? 0);
            _first = null;
            while (await SendAsync(page) && !await TryGoLiveAsync(page))
            {
                var reached = page!.Start with { Count = page.Through };
                page = await _engine.ReadAsync(Query(_session, _subscription.Pattern) with { After = reached });
                if (page.Start != reached || page.LostThrough > Math.Max(reached.Count, toldThrough))
                {
                    _session.Notify(new Notice(Notice.Gap, _subscription.Pattern, page.Start));
                    toldThrough = page.LostThrough;
                }
            }
        }
        catch (Exception error)
        {
            _session.Broker.Fail(_session, error);
        }
    }

    /// <returns>False once the subscription is gone.</returns>
    private async ValueTask<bool> SendAsync(HistoryPage? page)
    {
        foreach (var message in page?.Messages ?? [])
        {
            await _session.WaitForRoomAsync();
            if (!_session.Replay(_subscription, message))
            {
                return false;
            }
        }

        return _session.Holds(_subscription);
    }

    private async ValueTask<bool> TryGoLiveAsync(HistoryPage? page)
    {
        if (page?.Through < page?.Head)
        {
            return false;
        }

        // What was read has been dispatched too. Once that is through the lane, none of it can come again as live.
        await _session.WaitForRoomAsync();
        await (_session.Lane?.SettleAsync() ?? Task.CompletedTask);
        return _session.TryGoLive(_subscription, page is null ? null : page.Start with { Count = page.Through });
    }
}
