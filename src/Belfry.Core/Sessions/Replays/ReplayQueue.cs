namespace Belfry.Sessions;

/// <summary>
/// Runs one session's replays by turns, a page each. Side by side they would all see the same room in the session's
/// queue and overfill it, and a client that does not read would have a page kept for each.
/// </summary>
internal sealed class ReplayQueue : ISessionAttachment
{
    private const int MostFirstPages = 8;

    private readonly List<Replay> _waiting = [];
    private bool _running;

    public void Add(Replay replay)
    {
        lock (_waiting)
        {
            _waiting.RemoveAll(static waiting => waiting.IsVoid);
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

    private async Task RunAsync()
    {
        while (Next() is { } replay)
        {
            if (await replay.StepAsync())
            {
                Add(replay);
            }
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
