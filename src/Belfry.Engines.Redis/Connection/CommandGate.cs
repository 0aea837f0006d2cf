namespace Belfry.Redis;

/// <summary>Holds commands back while the master changes, and then sends them in the order in which they came.</summary>
/// <param name="patience">How long a command may wait before it fails, unsent.</param>
internal sealed class CommandGate(TimeSpan patience)
{
    private readonly Queue<Action> _waiting = new();
    private volatile bool _isClosed;
    private long _closings;

    public void Close(TimeSpan atMost)
    {
        lock (_waiting)
        {
            _isClosed = true;
            _ = OpenLaterAsync(++_closings, atMost);
        }
    }

    public void Open()
    {
        lock (_waiting)
        {
            while (_waiting.TryDequeue(out var send))
            {
                send();
            }

            // Only now, or a new command could overtake those that waited.
            _isClosed = false;
        }
    }

    /// <exception cref="TimeoutException">The gate stayed closed for too long.</exception>
    public Task<T> PassAsync<TState, T>(Func<TState, Task<T>> command, TState state) => _isClosed ? WaitAsync(command, state) : command(state);

    private async Task<T> WaitAsync<TState, T>(Func<TState, Task<T>> command, TState state)
    {
        var sent = new TaskCompletionSource<Task<T>>(TaskCreationOptions.RunContinuationsAsynchronously);
        lock (_waiting)
        {
            _waiting.Enqueue(() => _ = sent.Task.IsCompleted || sent.TrySetResult(SendAsync()));
            if (!_isClosed)
            {
                Open();
            }
        }

        await ((Task)sent.Task).WaitAsync(patience).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        lock (_waiting)
        {
            _ = sent.Task.IsCompleted || sent.TrySetException(new TimeoutException("The sentinels are changing the master."));
        }

        return await await sent.Task;

        // As a task, so that one command's exception does not stop the others being sent.
        async Task<T> SendAsync() => await command(state);
    }

    private async Task OpenLaterAsync(long closing, TimeSpan delay)
    {
        await Task.Delay(delay);
        lock (_waiting)
        {
            if (closing == _closings)
            {
                Open();
            }
        }
    }
}
