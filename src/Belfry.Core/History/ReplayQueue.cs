using Belfry.Sessions;

namespace Belfry.History;

/// <summary>
/// Runs one session's replays by turns, a page each. Side by side they would all see the same room in the session's
/// queue and overfill it, and a client that does not read would have a page kept for each.
/// </summary>
internal sealed class ReplayQueue(Session session)
{
    private const int MostFirstPages = 8;

    private readonly List<Replay> _waiting = [];
    private bool _running;

    public void Add(Replay replay)
    {
        lock (_waiting)
        {
            if (_waiting.Count >= MostFirstPages)
            {
                replay.ForgetFirstPage();
            }

            _waiting.Add(replay);
            if (!_running)
            {
                _running = true;
                _ = Task.Run(RunAsync);
            }
        }
    }

    public void Remove(Replay replay)
    {
        lock (_waiting)
        {
            _waiting.Remove(replay);
        }
    }

    private async Task RunAsync()
    {
        try
        {
            while (Next() is { } replay)
            {
                var hasMore = await replay.StepAsync();
                session.Broker.Totals.MessagesOut.Add(replay.Uncounted);
                replay.Uncounted = 0;
                if (hasMore)
                {
                    Add(replay);
                }
            }
        }
        catch (Exception error)
        {
            session.Broker.Fail(session, error);
        }
    }

    private Replay? Next()
    {
        lock (_waiting)
        {
            var next = _waiting.FirstOrDefault();
            _running = next is not null && _waiting.Remove(next);
            return next;
        }
    }
}
