using System.Runtime.CompilerServices;

namespace Belfry.Hooks;

/// <summary>
/// The threads that users' code runs on; <c>await</c> it to move there. The .NET thread pool would not do: it also
/// serves Kestrel, and replaces blocked threads at about one a second, so a few blocking hooks would stall every client.
/// Here a watchdog replaces them within milliseconds. As the synchronization context, it also gets a hook back after
/// each of its awaits. Threads start on first use and leave when idle.
/// </summary>
internal sealed class HookThreads : SynchronizationContext, INotifyCompletion
{
    private const int MostThreads = 1024;
    private const int StuckAfterMs = 10;
    private const int IdleMs = 10_000;

    private readonly Queue<(SendOrPostCallback Callback, object? State)> _work = new();

    // For each thread, when it began its current item, or zero while it has none.
    private readonly List<StrongBox<long>> _busySince = [];
    private int _idle;
    private bool _watching;

    public bool IsCompleted => Current == this;

    public HookThreads GetAwaiter() => this;

#pragma warning disable CA1822 // The awaiter pattern needs an instance method.
    public void GetResult()
    {
    }
#pragma warning restore CA1822

    public void OnCompleted(Action continuation) => Post(static state => ((Action)state!)(), continuation);

    public override SynchronizationContext CreateCopy() => this;

    public override void Post(SendOrPostCallback d, object? state)
    {
        lock (_work)
        {
            _work.Enqueue((d, state));
            if (_idle > 0)
            {
                Monitor.Pulse(_work);
            }
            else if (_busySince.Count < Environment.ProcessorCount)
            {
                AddThread();
            }

            if (!_watching)
            {
                _watching = true;
                Start("Belfry hook watchdog", Watch);
            }
        }
    }

    private static void Start(string name, ThreadStart body) => new Thread(body) { Name = name, IsBackground = true }.UnsafeStart();

    private void AddThread()
    {
        var busySince = new StrongBox<long>();
        _busySince.Add(busySince);
        Start("Belfry hook", () => Work(busySince));
    }

    private void Work(StrongBox<long> busySince)
    {
        while (Take(busySince) is var (callback, state))
        {
            SetSynchronizationContext(this);
            callback(state);
        }
    }

    private (SendOrPostCallback, object?)? Take(StrongBox<long> busySince)
    {
        lock (_work)
        {
            busySince.Value = 0;
            while (_work.Count == 0)
            {
                _idle++;
                var woken = Monitor.Wait(_work, IdleMs);
                _idle--;
                if (!woken && _work.Count == 0)
                {
                    _busySince.Remove(busySince);
                    return null;
                }
            }

            busySince.Value = Environment.TickCount64;
            return _work.Dequeue();
        }
    }

    private void Watch()
    {
        while (true)
        {
            Thread.Sleep(StuckAfterMs);
            lock (_work)
            {
                if (_busySince.Count == 0)
                {
                    _watching = false;
                    return;
                }

                var now = Environment.TickCount64;
                var stuck = _busySince.Count(since => since.Value != 0 && now - since.Value >= StuckAfterMs);
                if (_busySince.Count - stuck < Environment.ProcessorCount)
                {
                    // Doubling gets past a hundred blocking hooks in seven rounds.
                    for (var more = Math.Min(stuck, _work.Count); more > 0 && _busySince.Count < MostThreads; more--)
                    {
                        AddThread();
                    }
                }
            }
        }
    }
}
