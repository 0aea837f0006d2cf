using System.Collections.Concurrent;
using Belfry.Engines;

namespace Belfry.Sqlite;

/// <summary>Threads that read, each with a connection of its own, so that a slow disk holds up neither the writer nor the thread pool.</summary>
internal sealed class Readers : IDisposable
{
    private readonly DataFolder _folder;
    private readonly BlockingCollection<Action<Func<Database>>> _reads = [];
    private readonly Thread[] _threads;
    private readonly Database?[] _connections;
    private readonly ReaderWriterLockSlim _inUse = new();

    public Readers(DataFolder folder)
    {
        _folder = folder;
        _connections = new Database?[Math.Clamp(Environment.ProcessorCount, 2, 4)];
        _threads = [.. _connections.Select((_, number) => new Thread(() => Run(number)) { Name = "Belfry reader", IsBackground = true })];
        Array.ForEach(_threads, thread => thread.UnsafeStart());
    }

    public Task<T> ReadAsync<T>(Func<Database, T> read)
    {
        var done = new TaskCompletionSource<T>(TaskCreationOptions.RunContinuationsAsynchronously);
        try
        {
            _reads.Add(connect =>
            {
                try
                {
                    done.SetResult(read(connect()));
                }
                catch (Exception error)
                {
                    done.SetException(Store.Explain(error));
                }
            });
        }
        catch (InvalidOperationException)
        {
            done.SetException(new EngineException(Refusal.Stopping.Text));
        }

        return done.Task;
    }

    /// <summary>Does the work with all connections closed. Reads wait for it.</summary>
    public void Without(Action work)
    {
        _inUse.EnterWriteLock();
        try
        {
            Disconnect();
            work();
        }
        finally
        {
            _inUse.ExitWriteLock();
        }
    }

    public void Dispose()
    {
        _reads.CompleteAdding();
        Array.ForEach(_threads, thread => thread.Join());
        Disconnect();
        _reads.Dispose();
        _inUse.Dispose();
    }

    private void Disconnect()
    {
        Array.ForEach(_connections, connection => connection?.Dispose());
        Array.Clear(_connections);
    }

    private void Run(int number)
    {
        var connect = () => _connections[number] ??= DatabaseFile.OpenToRead(_folder);
        foreach (var read in _reads.GetConsumingEnumerable())
        {
            _inUse.EnterReadLock();
            read(connect);
            _inUse.ExitReadLock();
        }
    }
}
