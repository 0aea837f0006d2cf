namespace Belfry.Client.Protocol;

/// <summary>
/// The callers whose replies came in one frame. They go on one after another on one pool thread, and their next requests
/// then leave in one frame: spread over the pool, they would spend more on each other's locks and cache lines than on
/// their calls. If that takes more than a moment, a caller is slow or blocked, and each of the rest gets a thread of its own.
/// </summary>
internal sealed class AnsweredCallers(RequestWriter writer) : IThreadPoolWorkItem
{
    private const int PatienceMs = 10;

    private readonly List<PendingRequest> _works = [];
    private int _taken;
    private bool _isHolding;

    public void Add(PendingRequest work) => _works.Add(work);

    /// <summary>Runs the callers' code, so the link must be read by another thread meanwhile. Called without the lock.</summary>
    public void Execute()
    {
        if (_works is [var only])
        {
            only.Execute();
            return;
        }

        _isHolding = true;
        writer.Hold();
        using (new Timer(static callers => ((AnsweredCallers)callers!).SpreadOut(), this, PatienceMs, Timeout.Infinite))
        {
            while (Take() is { } work)
            {
                work.Execute();
            }
        }

        ReleaseWriter();
    }

    private PendingRequest? Take() => Interlocked.Increment(ref _taken) is var count && count <= _works.Count ? _works[count - 1] : null;

    private void SpreadOut()
    {
        while (Take() is { } work)
        {
            ThreadPool.UnsafeQueueUserWorkItem(work, preferLocal: false);
        }

        ReleaseWriter();
    }

    private void ReleaseWriter()
    {
        if (Interlocked.Exchange(ref _isHolding, false))
        {
            writer.Release();
        }
    }
}
