using System.Collections.Concurrent;
using System.Security.Cryptography;
using Belfry.Engines;
using Microsoft.Extensions.Options;

namespace Belfry.Redis;

/// <summary>
/// Which nodes are alive. A node renews its lease only while it can hear its own messages, so one that has gone deaf
/// counts as dead. It keeps real time, because the leases are timed by Redis's clock.
/// </summary>
internal sealed partial class Leases(
    RedisLink link, PubSubReader pubSub, CatchUpGate gate, RedisKeys keys, RedisOptions options, IOptions<BelfryOptions> belfry, ILogger<Leases> logger)
    : IDisposable
{
    private static readonly string s_script = RedisLink.Script("even-if-full", "lease");

    private readonly PeriodicTimer _timer = new(options.Lease / 5);
    private readonly long _leaseMs = (long)options.Lease.TotalMilliseconds;
    private volatile View _view = new([], 0, false);
    private Task _beating = Task.CompletedTask;
    private Task _chores = Task.CompletedTask;
    private long _steadySince;
    private long _resetAt;
    private int _breaks;
    private volatile bool _mustRejoin;
    private volatile bool _missedBeat;
    private volatile bool _hasStopped;

    public string Self { get; } = RandomNumberGenerator.GetHexString(12, lowercase: true);

    public ConcurrentQueue<Func<Task>> OnRejoin { get; } = [];

    public ConcurrentStack<Func<string, Task>> OnNodeGone { get; } = [];

    public EngineStatus Status => new(!_missedBeat, _view.Live.Length);

    /// <summary>From a break until this node has been back for a whole lease.</summary>
    public bool IsRecovering => _view.Expected is not null || link.Breaks != Volatile.Read(ref _breaks);

    /// <summary>
    /// Whether a look taken after that time found the node dead. After an outage every lease has run out, so none is
    /// judged until this node has been back for a whole lease, in which the living will have renewed theirs.
    /// </summary>
    public bool IsGone(string node, long since) => _view is { IsSteady: true } view && view.TakenAt >= since && !view.Live.Contains(node);

    public async Task StartAsync(Func<Task> echo)
    {
        (_breaks, _steadySince) = (link.Breaks, Environment.TickCount64);
        _view = new View((await RenewAsync(_leaseMs, mayClear: false)).Live, _steadySince, IsSteady: false);
        _beating = Task.Run(() => BeatAsync(echo));
    }

    /// <summary>
    /// The live nodes as Redis has them now, so with one that has only just started. After an outage, also those that
    /// were alive before it and may be about to renew.
    /// </summary>
    public async Task<IReadOnlyList<string>> LookAsync()
    {
        var (stillHeld, live, _) = await RenewAsync(-1, mayClear: false);
        return stillHeld && !IsRecovering ? live : [.. live.Union(_view.Expected ?? _view.Live)];
    }

    /// <summary>Ends the lease, so that a survivor takes over as soon as the members' grace is up.</summary>
    public async Task StopAsync()
    {
        _hasStopped = true;
        _timer.Dispose();
        await _beating;
        await RenewAsync(0, mayClear: false);
    }

    public void Dispose() => _timer.Dispose();

    private async Task<(bool StillHeld, string[] Live, string Claimed)> RenewAsync(long leaseMs, bool mayClear)
    {
        var graceMs = (long)belfry.Value.Webhooks.LeaveGrace.TotalMilliseconds;
        var sentAt = Environment.TickCount64;
        var answer = await link.RunAsync(s_script, keys.Leases, Self, leaseMs, graceMs, mayClear);
        if (leaseMs > 0)
        {
            gate.NoteRenewal(sentAt + leaseMs, stillHeld: (bool)answer[0]);
        }

        return ((bool)answer[0], (string[])answer[1]!, (string)answer[2]!);
    }

    private async Task BeatAsync(Func<Task> echo)
    {
        while (await _timer.WaitForNextTickAsync())
        {
            var (began, breaks) = (Environment.TickCount64, link.Breaks);
            try
            {
                await echo();
                var isSteady = breaks == _breaks && began - _steadySince > _leaseMs;
                var (stillHeld, live, claimed) = await RenewAsync(_leaseMs, mayClear: isSteady && _chores.IsCompleted);
                if (!stillHeld || breaks != _breaks)
                {
                    LoseTouch();
                    (_breaks, isSteady) = (breaks, false);
                }

                _missedBeat = false;
                _view = new View(live, began, isSteady, isSteady ? null : _view.Expected);
                if (_chores.IsCompleted && (_mustRejoin || claimed.Length > 0))
                {
                    _chores = Task.Run(() => DoChoresAsync(claimed));
                }
            }
            catch (EngineException)
            {
                _missedBeat = true;
                LoseTouch();
                ResetIfDeaf();
            }
        }
    }

    // Not sooner, since it fails the commands in flight. By now the others take this node for dead anyway.
    private void ResetIfDeaf()
    {
        var now = Environment.TickCount64;
        if (now - Math.Max(pubSub.HeardAt, _resetAt) > Math.Max(_leaseMs, 2 * options.Timeout.TotalMilliseconds))
        {
            _resetAt = now;
            link.Reset();
        }
    }

    private void LoseTouch()
    {
        (_steadySince, _mustRejoin) = (Environment.TickCount64, true);
        _view = _view with { IsSteady = false, Expected = _view.Expected ?? _view.Live };
    }

    // Apart from the beat, which a long clearing-up must not hold back.
    private async Task DoChoresAsync(string gone)
    {
        var rejoining = Interlocked.Exchange(ref _mustRejoin, false);
        try
        {
            foreach (var catchUp in rejoining ? OnRejoin : [])
            {
                await catchUp();
            }

            if (gone.Length > 0)
            {
                foreach (var takeOver in OnNodeGone)
                {
                    await takeOver(gone);
                }

                await link.RunAsync(redis => redis.HashDeleteAsync(keys.Leases, gone));
                LogCleared(gone);
            }
        }
        catch (Exception error)
        {
            _mustRejoin |= rejoining;

            // A stop does not wait for chores, so the services that they use may be gone.
            if (_hasStopped && error is ObjectDisposedException)
            {
                return;
            }

            if (error is not EngineException)
            {
                LogFailed(error);
            }
        }
    }

    [LoggerMessage(LogLevel.Information, "Node {Node} is gone, and this node has cleared up after it.")]
    private partial void LogCleared(string node);

    [LoggerMessage(LogLevel.Error, "Catching up with the cluster failed, and will be tried again.")]
    private partial void LogFailed(Exception error);

    // Expected is set while recovering: the nodes that were alive before the trouble.
    private sealed record View(string[] Live, long TakenAt, bool IsSteady, string[]? Expected = null);
}
