using Belfry.Telemetry;

namespace Belfry.Sessions;

/// <summary>
/// Fans messages out on the thread that owns the subscribers' sockets. A publisher posts once, however many sessions
/// the lane serves, and messages that piled up for the same sessions go to each as one <see cref="MessageRun"/>.
/// </summary>
/// <param name="schedule">Runs the lane later, on its own thread. Never calls it in line.</param>
/// <param name="limits">The queue limit, which one turn must stay well under.</param>
/// <param name="totals">Counts the copies.</param>
internal sealed class Lane(Action<IThreadPoolWorkItem> schedule, LimitOptions limits, Totals totals) : IThreadPoolWorkItem
{
    // Keeps a run's encoding off the large object heap.
    private const int RunBytes = 48 * 1024;

    // Sockets are flushed between turns, so a burst cannot overflow the queue of a session that is keeping up.
    private readonly int _turnBytes = limits.StepBytes;
    private readonly Lock _gate = new();
    private readonly Queue<(Message Message, Session[] Sessions)> _inbox = new();
    private readonly List<Message> _run = [];
    private readonly Queue<(long Posted, TaskCompletionSource Done)> _waiters = new();
    private long _postedBytes;
    private long _deliveredBytes;
    private bool _scheduled;

    public static void FanOut(Session[] sessions, Delivery delivery, Totals totals)
    {
        var (isPlain, except) = (delivery.IsPlain, delivery[0].Audience?.Except);
        long leftOut = 0;
        foreach (var session in sessions)
        {
            leftOut += except is not null && except == session.PublicId ? delivery.Count : session.Deliver(delivery, isPlain);
        }

        totals.MessagesOut.Add(((long)sessions.Length * delivery.Count) - leftOut);
    }

    /// <returns>Null, or a task for the publisher to await because the lane is behind.</returns>
    public Task? Post(params ReadOnlySpan<(Message Message, Session[] Sessions)> posts)
    {
        Task? caughtUp;
        lock (_gate)
        {
            foreach (var post in posts)
            {
                _inbox.Enqueue(post);
                _postedBytes += post.Message.Size;
            }

            caughtUp = _postedBytes - _deliveredBytes > 2L * _turnBytes ? SettleAsync() : null;
            if (_scheduled)
            {
                return caughtUp;
            }

            _scheduled = true;
        }

        schedule(this);
        return caughtUp;
    }

    /// <summary>Completes when all that has been posted so far is in its sessions' queues.</summary>
    public Task SettleAsync()
    {
        lock (_gate)
        {
            if (_postedBytes == _deliveredBytes)
            {
                return Task.CompletedTask;
            }

            var done = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            _waiters.Enqueue((_postedBytes, done));
            return done.Task;
        }
    }

    void IThreadPoolWorkItem.Execute()
    {
        var budget = _turnBytes;
        for (var delivered = 0; Next(delivered, budget, out var sessions) is { } delivery; budget -= delivered)
        {
            FanOut(sessions, delivery, totals);
            delivered = delivery.Size;
        }
    }

    private Delivery? Next(int justDelivered, int budget, out Session[] sessions)
    {
        sessions = [];
        lock (_gate)
        {
            _deliveredBytes += justDelivered;
            while (_waiters.TryPeek(out var waiter) && waiter.Posted <= _deliveredBytes)
            {
                _waiters.Dequeue().Done.SetResult();
            }

            if (_inbox.Count == 0)
            {
                _scheduled = false;
                return null;
            }

            if (budget > 0)
            {
                return TakeRun(Math.Min(budget, RunBytes), out sessions);
            }
        }

        schedule(this);
        return null;
    }

    private Delivery TakeRun(int mostBytes, out Session[] sessions)
    {
        (var first, sessions) = _inbox.Dequeue();
        var size = first.Size;

        // A run saves work for each further subscriber, and only costs a copy if there is none.
        while (sessions.Length > 1 && first.IsPlain && _inbox.TryPeek(out var next) && next.Sessions == sessions
            && next.Message.IsPlain && size + next.Message.Size <= mostBytes && next.Message.Channel == first.Channel
            && next.Message.Audience == first.Audience)
        {
            _run.Add(_inbox.Dequeue().Message);
            size += next.Message.Size;
        }

        Delivery delivery = _run.Count == 0 ? first : new MessageRun([first, .. _run], size);
        _run.Clear();
        return delivery;
    }
}
