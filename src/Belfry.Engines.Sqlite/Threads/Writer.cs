using Belfry.Engines;

namespace Belfry.Sqlite;

/// <summary>
/// The one thread that writes. Whatever queues up during a commit shares the next, so no timer delays a lone write. After
/// a commit it dispatches its messages, and only then acknowledges them.
/// </summary>
internal sealed partial class Writer(Func<Store> open, IDispatcher dispatcher, TimeProvider time, ILogger logger) : IDisposable
{
    // They bound the log, and how long the first write of a commit waits for the last.
    private const int MostWrites = 4096;
    private const int MostBytes = 4 * 1024 * 1024;

    private static readonly TimeSpan s_sweepEvery = TimeSpan.FromSeconds(1);

    private readonly Queue<Write> _queue = new();
    private readonly TaskCompletionSource _closed = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private volatile Store? _store;
    private Thread? _thread;
    private ITimer? _sweepTimer;
    private bool _isSweepDue;
    private bool _isClosing;
    private volatile bool _isFailing;
    private long _commits;

    /// <summary>Null until it is opened, by <see cref="Open"/> or by the first write.</summary>
    public Store? Store => _store;

    public EngineStatus Status => new(!_isFailing, Commits: Volatile.Read(ref _commits));

    /// <summary>Opens the store on the caller's thread, unless it has been written to already.</summary>
    public void Open()
    {
        lock (_queue)
        {
            if (_thread is null)
            {
                OpenStore();
                StartThread();
            }
        }
    }

    /// <param name="apply">Runs on the writer's thread. Its result is the task's, once committed.</param>
    /// <param name="size">Roughly how many bytes it writes.</param>
    /// <param name="message">Dispatched after the commit, if the result is true.</param>
    /// <param name="evenIfFull">Whether it may use the room that is kept on a full disk. It has no message.</param>
    public Task<bool> WriteAsync(Func<Transaction, bool> apply, int size = 0, Message? message = null, bool evenIfFull = false)
    {
        var write = new Write(apply, size, message) { EvenIfFull = evenIfFull };
        lock (_queue)
        {
            if (_isClosing)
            {
                return Task.FromException<bool>(new EngineException(Refusal.Stopping.Text));
            }

            _queue.Enqueue(write);
            StartThread();
            Monitor.Pulse(_queue);
        }

        return write.Task;
    }

    /// <summary>Finishes the writes that it has, and lets go of the folder.</summary>
    public Task CloseAsync()
    {
        lock (_queue)
        {
            _isClosing = true;
            Monitor.Pulse(_queue);
            return _thread is null ? Task.CompletedTask : _closed.Task;
        }
    }

    public void Dispose()
    {
        _ = CloseAsync();
        _thread?.Join();
    }

    private void StartThread()
    {
        if (_thread is null)
        {
            _thread = new Thread(Run) { Name = "Belfry writer", IsBackground = true };
            _thread.UnsafeStart();
        }
    }

    private Store OpenStore()
    {
        var store = _store = open();
        _sweepTimer = time.CreateTimer(_ => RequestSweep(), null, Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
        RequestSweep();
        return store;
    }

    private void RequestSweep()
    {
        lock (_queue)
        {
            _isSweepDue = true;
            Monitor.Pulse(_queue);
        }

        _sweepTimer!.Change(s_sweepEvery, Timeout.InfiniteTimeSpan);
    }

    private void Run()
    {
        List<Write> batch = [];
        for (var hasMoreToSweep = false; WaitForWork(ref hasMoreToSweep); batch.Clear())
        {
            if (TryTake(batch))
            {
                Commit(batch);
            }

            hasMoreToSweep = hasMoreToSweep && Sweep();
        }

        _sweepTimer?.Dispose();
        _store?.Dispose();
        _closed.SetResult();
    }

    /// <returns>False once it is closing and no write is left.</returns>
    private bool WaitForWork(ref bool mustSweep)
    {
        lock (_queue)
        {
            while (_queue.Count == 0 && !_isClosing && !_isSweepDue && !mustSweep)
            {
                Monitor.Wait(_queue);
            }

            (mustSweep, _isSweepDue) = (mustSweep || _isSweepDue, false);
            return _queue.Count > 0 || !_isClosing;
        }
    }

    private bool TryTake(List<Write> batch)
    {
        lock (_queue)
        {
            var any = _queue.TryDequeue(out var write);
            if (any)
            {
                batch.Add(write!);
            }

            return any;
        }
    }

    private void Commit(List<Write> batch)
    {
        try
        {
            if ((_store ?? OpenStore()).Commit(transaction => Fill(transaction, batch)))
            {
                Recover();
            }
        }
        catch (Exception error)
        {
            // Those that have queued up share its fate. Each would otherwise wait out a lock's timeout by itself, in turn.
            lock (_queue)
            {
                batch.AddRange(_queue);
                _queue.Clear();
            }

            var refusal = Fail(error);
            if (DiskRoom.IsLacking(error) && batch.FindAll(write => write.EvenIfFull) is [_, ..] urgent)
            {
                CommitInKeptRoom(urgent);
            }

            batch.ForEach(write => write.TrySetException(refusal));
            return;
        }

        _commits++;
        var room = Dispatch([.. batch.Where(write => write is { Result: true, Message: not null }).Select(write => write.Message!)]);
        _store!.MarkDispatched();
        _ = AcknowledgeAsync([.. batch], room);
    }

    private void CommitInKeptRoom(List<Write> writes)
    {
        try
        {
            _store!.Commit(transaction => writes.ForEach(write => write.Result = write.Apply(transaction)), mayUseKeptRoom: true);
            _store.MarkDispatched();
            writes.ForEach(write => write.SetResult(write.Result));
        }
        catch (Exception error)
        {
            Fail(error);
        }
    }

    // Takes one at a time, so that writes which arrive while the earlier ones are applied still share their commit.
    private void Fill(Transaction transaction, List<Write> batch)
    {
        var bytes = 0L;
        do
        {
            batch[^1].Result = batch[^1].Apply(transaction);
            bytes += batch[^1].Size;
        }
        while (batch.Count < MostWrites && bytes < MostBytes && TryTake(batch));
    }

    private Task Dispatch(Message[] messages)
    {
        try
        {
            return dispatcher.DispatchAll(messages);
        }
        catch (Exception error)
        {
            LogDispatchFailed(error);
            return Task.CompletedTask;
        }
    }

    // While a lane is behind it is the publishers that wait, not this thread.
    private static async Task AcknowledgeAsync(Write[] writes, Task room)
    {
        await room;
        Array.ForEach(writes, write => write.SetResult(write.Result));
    }

    /// <returns>Whether there is more to sweep.</returns>
    private bool Sweep()
    {
        try
        {
            var hasMore = _store!.Sweep();
            if (!hasMore && _store.TryToShrink())
            {
                Recover();
            }

            return hasMore;
        }
        catch (Exception error)
        {
            Fail(error);
            return false;
        }
    }

    private void Recover()
    {
        if (_isFailing)
        {
            _isFailing = false;
            LogRecovered();
        }
    }

    private EngineException Fail(Exception error)
    {
        var refusal = Store.Explain(error);
        if (!_isFailing)
        {
            _isFailing = true;
            LogFailing(refusal.Message, error.Message);
        }

        _store?.TryToMakeRoom();
        return refusal;
    }

    [LoggerMessage(LogLevel.Error, "{Reason}, so what must be stored is refused. {Cause}")]
    private partial void LogFailing(string reason, string cause);

    [LoggerMessage(LogLevel.Information, "Storing works again.")]
    private partial void LogRecovered();

    [LoggerMessage(LogLevel.Error, "Stored messages could not be handed to their subscribers.")]
    private partial void LogDispatchFailed(Exception error);

    private sealed class Write(Func<Transaction, bool> apply, int size, Message? message)
        : TaskCompletionSource<bool>(TaskCreationOptions.RunContinuationsAsynchronously)
    {
        public Func<Transaction, bool> Apply => apply;

        public int Size => size;

        public Message? Message => message;

        public bool EvenIfFull { get; init; }

        public bool Result { get; set; }
    }
}
