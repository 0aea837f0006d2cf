using Belfry.Hooks;
using Belfry.Sessions;

namespace Belfry.Rpc;

/// <summary>
/// One session's calls in flight. One thread at a time starts them, which keeps their order and lets a burst share a single
/// thread hop. One alarm, set for the earliest, serves all of their deadlines.
/// </summary>
internal sealed class SessionCalls(Session session, RpcCalls calls, LimitOptions limits, AlarmClock clock, HookThreads threads)
    : ISessionAttachment, IAlarmTarget
{
    // With so many replies ready and as many calls to come, the client should work on the first while the rest are run.
    private const int WorthASend = 28;

    private readonly Lock _gate = new();
    private readonly HashSet<RpcCall> _inFlight = [];
    private readonly Queue<RpcCall> _waiting = new();
    private long _alarmAt = long.MaxValue;
    private long _bytes;
    private int _threadsAnswering;
    private int _lastNumber;
    private bool _hasStarter;
    private Starting _starting;
    private List<(RpcCall Call, RpcOutcome Outcome)>? _finished;
    private TaskCompletionSource? _idle;

    private Alarm Alarm => field ??= new Alarm(this);

    private bool OwesNoReply => _threadsAnswering == 0 && _inFlight.All(call => call.IsAnswered);

    public Refusal? Add(RpcCall call)
    {
        lock (_gate)
        {
            if (CheckRoom(call) is { } refusal)
            {
                return refusal;
            }

            call.Number = ++_lastNumber;
            _inFlight.Add(call);
            _waiting.Enqueue(call);
            _bytes += call.Data.Length;
            if (call.Deadline < _alarmAt)
            {
                clock.Set(Alarm, _alarmAt = call.Deadline);
            }

            if (_hasStarter)
            {
                return null;
            }

            _hasStarter = true;
        }

        // A starter that ran dry in mid-batch would answer it in pieces, each with its own sends and wake-ups.
        calls.Watchdog.Watch(this);
        call.OnItsLoop(static self => ((SessionCalls)self!).PostStarter(), this);
        return null;
    }

    /// <summary>
    /// A call counts until its method has ended, even past its deadline, or abandoned ones could pile up. Its reply waits
    /// for the calls that are queued behind it, since a send for each would cost more than a short method does. If one of
    /// those is slow, the watchdog's next look lets it go.
    /// </summary>
    public void Finish(RpcCall call, in RpcOutcome outcome)
    {
        lock (_gate)
        {
            (_finished ??= []).Add((call, outcome));
            if (_starting.Call == call && _waiting.Count > 0 && Math.Min(_finished.Count, _waiting.Count) < WorthASend)
            {
                return;
            }
        }

        AnswerFinished();
    }

    public Task WhenIdleAsync()
    {
        lock (_gate)
        {
            return OwesNoReply ? Task.CompletedTask : (_idle ??= new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;
        }
    }

    public void OnSessionEnded()
    {
        AnswerFinished(isUrgent: true);
        RpcCall[] abandoned;
        lock (_gate)
        {
            abandoned = [.. _inFlight];
            clock.Cancel(Alarm);
        }

        Array.ForEach(abandoned, call => call.Abandon(Ended(call)));
    }

    /// <summary>For the watchdog: leaves a call that is holding up others to its thread, and has another start the rest.</summary>
    /// <returns>Whether there is still anything to watch.</returns>
    public bool Unblock()
    {
        AnswerFinished();
        lock (_gate)
        {
            if (_starting.Call is not { } call || !CallWatchdog.HoldsUp(call, _starting.Thread!, ++_starting.Looks) || _waiting.Count == 0)
            {
                return _hasStarter;
            }

            _starting = default;
        }

        PostStarter();
        return true;
    }

    void IAlarmTarget.OnAlarm(long now)
    {
        AnswerFinished();
        RpcCall[] late;
        lock (_gate)
        {
            _threadsAnswering++;
            late = [.. _inFlight.Where(call => call.Deadline <= now && !call.IsAnswered)];
            _alarmAt = _inFlight.Select(call => call.Deadline).Where(deadline => deadline > now).DefaultIfEmpty(long.MaxValue).Min();
            if (_alarmAt != long.MaxValue)
            {
                clock.Set(Alarm, _alarmAt);
            }
        }

        Array.ForEach(late, call => call.Abandon(call.Method.Refuse(408, "The deadline passed before the method ended")));
        EndAnswering();
    }

    // Not "unknown client", which tells a client that its call never ran.
    private Refusal Ended(RpcCall call) =>
        call.Method.Refuse(503, session.End?.Cause == EndCause.Shutdown ? Refusal.Stopping.Text : "The session ended during the call");

    private Refusal? CheckRoom(RpcCall call)
    {
        return session.End is not null ? Ended(call)
            : _inFlight.Count >= limits.MaxCallsInFlight
                ? call.Method.Refuse(429, $"The session would have more than limits.maxCallsInFlight ({limits.MaxCallsInFlight})")
            : _bytes > 0 && _bytes + call.Data.Length > limits.MaxQueueBytes
                ? call.Method.Refuse(429, $"The calls in flight would hold more than limits.maxQueueBytes ({limits.MaxQueueBytes})")
            : null;
    }

    private void AnswerFinished(bool isUrgent = false)
    {
        List<(RpcCall Call, RpcOutcome Outcome)>? finished;
        lock (_gate)
        {
            (finished, _finished) = (_finished, null);
            if (finished is null)
            {
                return;
            }

            foreach (var (call, _) in finished)
            {
                _inFlight.Remove(call);
                _bytes -= call.Data.Length;
            }

            _threadsAnswering++;
        }

        // Only now, since the reply is what lets a client at its limit call again. On the loop where there is time:
        // queued from this thread, the first of many would wake the loop and leave alone.
        if (isUrgent)
        {
            Answer(finished);
        }
        else
        {
            finished[0].Call.OnItsLoop(_ => Answer(finished), this);
        }
    }

    private void Answer(List<(RpcCall Call, RpcOutcome Outcome)> finished)
    {
        foreach (var (call, outcome) in finished)
        {
            call.Answer(outcome);
        }

        EndAnswering();
    }

    // Whoever waits for this closes the connection next, which would lose a reply that another thread has yet to queue.
    private void EndAnswering()
    {
        lock (_gate)
        {
            _threadsAnswering--;
            if (_idle is not null && OwesNoReply)
            {
                _idle.SetResult();
                _idle = null;
            }
        }
    }

    private void PostStarter() => threads.Post(static self => ((SessionCalls)self!).StartWaiting(), this);

    private void StartWaiting()
    {
        // A session that never runs dry goes to the back of the line now and then, so that others get the thread.
        const int MostInOneTurn = 256;

        RpcCall? call = null;
        for (var started = 1; (call = Next(call, yield: started > MostInOneTurn)) is not null; started++)
        {
            _ = calls.RunAsync(call, this);
        }

        AnswerFinished();
    }

    private RpcCall? Next(RpcCall? previous, bool yield)
    {
        lock (_gate)
        {
            if (_starting.Call != previous)
            {
                return null;
            }

            if (_waiting.TryPeek(out var first) && first.OrdersCheck is { IsCompleted: false } check)
            {
                _starting = default;
                check.ConfigureAwait(false).GetAwaiter().UnsafeOnCompleted(PostStarter);
                return null;
            }

            _hasStarter = _waiting.Count > 0;
            _starting = _hasStarter && !yield ? new Starting(_waiting.Dequeue(), Thread.CurrentThread, 0) : default;
            if (!_hasStarter || !yield)
            {
                return _starting.Call;
            }
        }

        PostStarter();
        return null;
    }

    /// <summary>The call that has neither returned nor awaited yet, its thread, and how often the watchdog has found it so.</summary>
    private record struct Starting(RpcCall? Call, Thread? Thread, int Looks);
}
