using Belfry.Engines;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>
/// Visits every log when this node starts, when its link has broken, and when another node has gone. Verdicts are so given
/// while the nodes that can testify still run, and a node that left before a visit need not testify about what follows it.
/// </summary>
internal sealed partial class EpochWatch(
    RedisLink link, RedisKeys keys, NodeHistory nodes, SeenPositions seen, Verdicts verdicts, NodeRequests requests, ILogger<EpochWatch> logger)
    : IDisposable
{
    private const string Hello = "epoch.hello";
    private const int LogsAtOnce = 64;
    private const int TicksPerSampling = 30;

    private readonly PeriodicTimer _timer = new(TimeSpan.FromSeconds(1));
    private Task _visiting = Task.CompletedTask;
    private volatile bool _isVisitDue = true;

    /// <summary>Makes this node known to the others before it acknowledges anything.</summary>
    public async Task StartAsync(string self)
    {
        requests.Answer(Hello, async _ =>
        {
            await nodes.LookAsync();
            return [];
        });

        // One that does not answer in time sees this node at its next look.
        var live = await nodes.LookAsync();
        using var patience = new CancellationTokenSource(TimeSpan.FromMilliseconds(500));
        await ((Task)Task.WhenAll(live.Where(node => node != self).Select(node => requests.AskAsync(node, Hello, [], patience.Token))))
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        _ = Task.Run(() => WatchAsync(live));
    }

    public void Dispose()
    {
        _timer.Dispose();
        nodes.Stop();
    }

    private async Task WatchAsync(HashSet<string> live)
    {
        var (breaks, ticks) = (link.Breaks, 0);
        do
        {
            try
            {
                var (breaksNow, liveNow) = (link.Breaks, await nodes.LookAsync());
                if (breaksNow != breaks || !live.IsSubsetOf(liveNow))
                {
                    _isVisitDue = true;
                }

                (breaks, live) = (breaksNow, liveNow);

                // A master's first replica changes its replication id with no break, so some logs are looked at anyway.
                if (_visiting.IsCompleted && (_isVisitDue || ++ticks % TicksPerSampling == 0))
                {
                    (var isEveryLog, _isVisitDue) = (_isVisitDue, false);
                    _visiting = VisitAsync(isEveryLog);
                }
            }
            catch (EngineException)
            {
                // Redis is away, which the link has logged.
            }
        }
        while (await _timer.WaitForNextTickAsync());
    }

    private async Task VisitAsync(bool isEveryLog)
    {
        try
        {
            var stored = await link.RunAsync(async redis => isEveryLog
                ? await redis.SetScanAsync(keys.Spaces, flags: RedisLink.AtMaster).ToArrayAsync()
                : await redis.SetRandomMembersAsync(keys.Spaces, 200, RedisLink.AtMaster));
            var spaces = stored.Select(space => space.ToString()).Union(isEveryLog ? seen.Logs() : []).Where(log => !RedisKeys.IsChanges(log));
            await Parallel.ForEachAsync(spaces, new ParallelOptions { MaxDegreeOfParallelism = LogsAtOnce }, (space, _) => VisitAsync(space));
        }
        catch (EngineException)
        {
            _isVisitDue = true;
        }
        catch (Exception error)
        {
            LogFailed(error);
        }
    }

    private async ValueTask VisitAsync(string space)
    {
        try
        {
            await verdicts.SettleAsync(space);
        }
        catch (EngineException error) when (error.InnerException is RedisServerException)
        {
            // Redis refuses this one, perhaps because it is full. The next reader of the log settles it.
        }
    }

    [LoggerMessage(LogLevel.Error, "Checking the namespaces' epochs failed.")]
    private partial void LogFailed(Exception error);
}
