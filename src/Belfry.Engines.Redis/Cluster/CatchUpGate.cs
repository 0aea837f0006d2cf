using Belfry.Engines;

namespace Belfry.Redis;

/// <summary>
/// Holds back what comes from Redis until this node has obeyed the orders that it may have missed. Whoever gives an order
/// waits for every node whose lease holds, so one can be missed only across a break in the link or a lapse of the lease.
/// A paused process has no break, and must tell the lapse by its own clock.
/// </summary>
internal sealed class CatchUpGate(RedisLink link) : IDisposable
{
    private static readonly TimeSpan s_retryAfter = TimeSpan.FromMilliseconds(100);

    private readonly Lock _gate = new();
    private volatile Func<bool, Task>? _catchUp;
    private volatile Contact _caughtUpAt = new(0, 0, IsLapsed: false);
    private volatile bool _disposed;
    private Task _round = Task.CompletedTask;
    private long _roundsBegun;
    private long _lastRoundDone;
    private long _leaseEnds;
    private int _lapses;

    private bool IsLapsed => Environment.TickCount64 >= Volatile.Read(ref _leaseEnds);

    // The lease is read before the lapses, which are counted before it is prolonged.
    private bool IsInTouch =>
        _catchUp is null || (!IsLapsed && _caughtUpAt is { IsLapsed: false } at && at.Lapses == Volatile.Read(ref _lapses) && at.Breaks == link.Breaks);

    /// <summary>Called as the node starts, when it has no sessions that an order could have missed.</summary>
    public void Start(Func<bool, Task> catchUp)
    {
        _caughtUpAt = _caughtUpAt with { Lapses = Volatile.Read(ref _lapses) };
        _catchUp = catchUp;
    }

    /// <param name="leaseEnds">The earliest moment at which Redis can find the renewed lease run out.</param>
    /// <param name="stillHeld">Whether Redis still had the one before.</param>
    public void NoteRenewal(long leaseEnds, bool stillHeld)
    {
        if (!stillHeld || IsLapsed)
        {
            Interlocked.Increment(ref _lapses);
        }

        Volatile.Write(ref _leaseEnds, leaseEnds);
    }

    /// <summary>The round of catching up that what arrives just now must wait for, or 0 for none.</summary>
    public long RoundNeeded() => IsInTouch ? 0 : Volatile.Read(ref _roundsBegun) + 1;

    /// <summary>For what has just been read.</summary>
    /// <exception cref="EngineException">Redis is away.</exception>
    public Task PassAsync() => RoundNeeded() is > 0 and var round ? ReachAsync(round) : Task.CompletedTask;

    /// <summary>For what was pushed, and cannot be asked for again: it waits for as long as Redis is away.</summary>
    /// <returns>False if the node has stopped, or a try has failed and no other is wanted.</returns>
    public async ValueTask<bool> WaitAsync(long round, Func<bool>? isWanted = null)
    {
        while (!_disposed)
        {
            try
            {
                await ReachAsync(round);
                return true;
            }
            catch (EngineException)
            {
                if (isWanted?.Invoke() == false)
                {
                    return false;
                }

                await Task.Delay(s_retryAfter);
            }
        }

        return false;
    }

    public void Dispose() => _disposed = true;

    private async Task ReachAsync(long round)
    {
        while (Volatile.Read(ref _lastRoundDone) < round)
        {
            Task running;
            lock (_gate)
            {
                running = _round = _round.IsCompleted ? Task.Run(RunRoundAsync) : _round;
            }

            await running;
        }
    }

    private async Task RunRoundAsync()
    {
        var round = Interlocked.Increment(ref _roundsBegun);
        var isLapsed = IsLapsed;
        var (before, now) = (_caughtUpAt, new Contact(link.Breaks, Volatile.Read(ref _lapses), isLapsed));
        await _catchUp!(now != before && (isLapsed || now.Lapses != before.Lapses));
        _caughtUpAt = now;
        Volatile.Write(ref _lastRoundDone, round);
    }

    private sealed record Contact(int Breaks, int Lapses, bool IsLapsed);
}
