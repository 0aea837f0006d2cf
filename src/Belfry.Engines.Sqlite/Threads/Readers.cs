using System.Collections.Concurrent;
using Belfry.Engines;

namespace Belfry.Sqlite;

/// <summary>Threads that read, each with a connection of its own, so that a slow disk holds up neither the writer nor the thread pool.</summary>
internal sealed class Readers : IDisposable
{
    private readonly DataFolder _folder;
    private readonly BlockingCollection<Action<Func<Database>>> _reads = [];
    private readonly Thread[] _threads;

    public Readers(DataFolder folder)
    {
        _folder = folder;
        _threads = [.. Enumerable.Range(0, Math.Clamp(Environment.ProcessorCount, 2, 4))
            .Select(_ => new Thread(Run) { Name = "Belfry reader", IsBackground = true })];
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

    public void Dispose()
    {
        _reads.CompleteAdding();
        Array.ForEach(_threads, thread => thread.Join());
        _reads.Dispose();
    }

    private void Run()
    {
        Database? database = null;
        var connect = () => database ??= DatabaseFile.OpenToRead(_folder);
        foreach (var read in _reads.GetConsumingEnumerable())
        {
            read(connect);
        }

        database?.Dispose();
    }
}
