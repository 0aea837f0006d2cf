namespace Belfry.Rpc;

/// <summary>
/// Notices a method that blocks while its session has other calls to start. It measures real time, on a thread of its own
/// that is there only while calls are being made.
/// </summary>
internal sealed class CallWatchdog
{
    private const int LookEveryMs = 4;
    private const int QuietLooksBeforeLeaving = 100;

    private readonly HashSet<SessionCalls> _watched = [];
    private bool _running;

    /// <summary>
    /// Whether to stop waiting for a call that has been found starting so many times in a row. One that is not asleep may
    /// only have lost its core, or be waiting for the compiler, and overtaking it then would break the order for nothing.
    /// </summary>
    public static bool HoldsUp(RpcCall call, Thread thread, int looks)
    {
        if (!call.HasBegun)
        {
            return looks >= 250;
        }

        return looks >= (thread.ThreadState.HasFlag(ThreadState.WaitSleepJoin) ? 2 : 12);
    }

    public void Watch(SessionCalls calls)
    {
        lock (_watched)
        {
            _watched.Add(calls);
            if (!_running)
            {
                _running = true;
                new Thread(Run) { Name = "Belfry call watchdog", IsBackground = true }.UnsafeStart();
            }
        }
    }

    private void Run()
    {
        HashSet<SessionCalls> busy = [];
        for (var quiet = 0; ; quiet++)
        {
            Thread.Sleep(LookEveryMs);
            lock (_watched)
            {
                busy.UnionWith(_watched);
                _watched.Clear();
                quiet = busy.Count > 0 ? 0 : quiet;
                if (quiet == QuietLooksBeforeLeaving)
                {
                    _running = false;
                    return;
                }
            }

            // Outside the lock, which event loops take: a look also sends the replies that were held.
            busy.RemoveWhere(static calls => !calls.Unblock());
        }
    }
}
