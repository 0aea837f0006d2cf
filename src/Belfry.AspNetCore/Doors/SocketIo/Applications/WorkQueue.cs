using Belfry.Hooks;

namespace Belfry.SocketIo;

/// <summary>Runs one client's handlers one after another, on the threads for users' code. Idle, it owns no task or queue.</summary>
internal sealed class WorkQueue(HookThreads threads, LimitOptions limits)
{
    // Roughly the objects that hold one piece of work, so that many tiny events are bounded too.
    private const int Overhead = 256;

    private readonly Lock _gate = new();
    private Queue<(int Size, Func<ValueTask> Work)>? _waiting;
    private TaskCompletionSource? _room;
    private TaskCompletionSource? _idle;
    private long _bytes;

    public bool IsIdle => Volatile.Read(ref _waiting) is null;

    public bool IsOverfull => Volatile.Read(ref _bytes) > limits.MaxQueueBytes + (2L * limits.MaxMessageBytes);

    /// <param name="size">The bytes that it holds on to.</param>
    /// <param name="work">It must not fail.</param>
    public void Add(int size, Func<ValueTask> work)
    {
        lock (_gate)
        {
            if (_waiting is null)
            {
                _waiting = new();
                threads.Post(static queue => _ = ((WorkQueue)queue!).RunAsync(), this);
            }

            _waiting.Enqueue((size + Overhead, work));
            _bytes += size + Overhead;
        }
    }

    /// <summary>Completes when little is waiting, or at <see cref="StopWaiting"/>.</summary>
    public Task WaitForRoomAsync()
    {
        lock (_gate)
        {
            return _bytes <= limits.StepBytes ? Task.CompletedTask : (_room ??= new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;
        }
    }

    public void StopWaiting()
    {
        lock (_gate)
        {
            _room?.SetResult();
            _room = null;
        }
    }

    public Task WhenIdleAsync()
    {
        lock (_gate)
        {
            return _waiting is null ? Task.CompletedTask : (_idle ??= new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;
        }
    }

    private async Task RunAsync()
    {
        while (Next() is { } work)
        {
            await work();
        }
    }

    private Func<ValueTask>? Next()
    {
        lock (_gate)
        {
            if (!_waiting!.TryDequeue(out var next))
            {
                _idle?.SetResult();
                (_waiting, _idle) = (null, null);
                return null;
            }

            // At half, so that a client which is held back is not let go again for every event.
            if ((_bytes -= next.Size) <= limits.StepBytes / 2)
            {
                StopWaiting();
            }

            return next.Work;
        }
    }
}
