namespace Belfry.Tests.Support;

/// <summary>Holds code until a test lets it go, so that no test depends on how long something takes.</summary>
internal sealed class Gate
{
    private readonly TaskCompletionSource _opened = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private int _arrivals;

    /// <summary>Completes when the gate opens, and fails at the deadline.</summary>
    public Task PassAsync()
    {
        Interlocked.Increment(ref _arrivals);
        return _opened.Task.InTime();
    }

    public Task ReachedAsync(int times = 1) => Deadline.UntilAsync(() => Volatile.Read(ref _arrivals) >= times);

    public void Open() => _opened.TrySetResult();
}
