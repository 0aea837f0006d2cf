using Belfry.Sessions;
using Belfry.Transport.Native;

namespace Belfry.Server.Hosting;

/// <summary>
/// Gives memory back to the system when a rush is over. The runtime collects only when something allocates, so a server
/// that falls quiet would keep what its busiest moment needed. Only the executable does this: a host's heap is its own.
/// </summary>
internal sealed class MemoryTrimmer(SessionRegistry registry) : IHostedService, IDisposable
{
    private const long Megabyte = 1024 * 1024;

    // Compacting stops every thread for about a millisecond a live megabyte, so a larger heap is left to the runtime.
    private const long LargestHeap = 128 * Megabyte;

    private readonly PeriodicTimer _timer = new(TimeSpan.FromSeconds(1));

    // The runtime's figures date from its last collection, and a rush may have ended without one.
    private static long HeldBytes => Math.Max(GC.GetGCMemoryInfo().TotalCommittedBytes, GC.GetTotalMemory(forceFullCollection: false));

    private static long LiveBytes
    {
        get
        {
            var heap = GC.GetGCMemoryInfo();
            return heap.HeapSizeBytes - heap.FragmentedBytes;
        }
    }

    public Task StartAsync(CancellationToken cancellationToken)
    {
        _ = WatchAsync();
        return Task.CompletedTask;
    }

    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public void Dispose() => _timer.Dispose();

    private async Task WatchAsync()
    {
        var (allocated, trimmedTo, mostSessions) = (0L, 0L, 0);
        while (await _timer.WaitForNextTickAsync())
        {
            var (before, sessions) = (allocated, registry.SessionCount);
            (allocated, mostSessions) = (GC.GetTotalAllocatedBytes(), Math.Max(mostSessions, sessions));

            var isQuiet = allocated - before < Megabyte / 4;
            var hasGrown = HeldBytes - trimmedTo > Math.Max(16 * Megabyte, trimmedTo / 2);
            var hasEmptied = mostSessions - sessions > Math.Max(1000, sessions);
            if (isQuiet && (hasGrown || hasEmptied))
            {
                await TrimAsync();
                (trimmedTo, mostSessions) = (HeldBytes, sessions);
            }
        }
    }

    private async Task TrimAsync()
    {
        // The last collection may have come amid the rush, such as while a large message was on its way to many sockets.
        if (LiveBytes >= LargestHeap)
        {
            await CollectInBackgroundAsync();
        }

        if (LiveBytes < LargestHeap)
        {
            GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
            NativeHeap.Trim();
        }
    }

    private async Task CollectInBackgroundAsync()
    {
        var last = GC.GetGCMemoryInfo().Index;
        GC.Collect(GC.MaxGeneration, GCCollectionMode.Forced, blocking: false);
        while (await _timer.WaitForNextTickAsync() && GC.GetGCMemoryInfo().Index == last)
        {
        }
    }
}
