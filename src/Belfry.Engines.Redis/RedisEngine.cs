using Belfry.Engines;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>
/// The engine of a cluster. Every message goes through Redis, also to the publisher's own node, so that all nodes see
/// one order.
/// </summary>
internal sealed class RedisEngine(
    RedisLink link, RedisKeys keys, RedisLog log, PubSubReader pubSub, Feeds feeds, Leases leases, NodeRequests requests, WatchedMembers members, ICluster cluster,
    Verdicts verdicts, EpochWatch epochs, BreakNotices breaks, RedisOptions options, ILogger<RedisChecks> findings)
    : IEngine
{
    public IRecordStore Records { get; } = new RedisRecords(link, keys);

    public IMemberStore Members => members;

    public INodes Nodes => cluster;

    public EngineStatus Status => leases.Status with { Breaks = breaks.Count };

    public async Task StartAsync(CancellationToken cancellationToken)
    {
        try
        {
            await link.ConnectAsync();
            await RetryAsync(new RedisChecks(link, keys, options, findings).RunAsync);
            pubSub.Start();
            await RetryAsync(requests.StartAsync);
            await RetryAsync(() => leases.StartAsync(requests.EchoAsync));
            await RetryAsync(() => epochs.StartAsync(leases.Self));
            feeds.Start();
        }
        catch (EngineException error)
        {
            throw link.CannotStart(error.InnerException ?? error);
        }
    }

    // What was accepted is in Redis, and so ahead of the echo or the marks on the way back.
    public Task DrainAsync() => link.IsSharded ? feeds.HearOutAllAsync() : requests.EchoAsync();

    public async Task StopAsync(CancellationToken giveUp)
    {
        feeds.Dispose();
        epochs.Dispose();
        await leases.StopAsync().WaitAsync(giveUp).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    public ValueTask<bool> PublishAsync(Message message, IdempotencyKey? key = null) => new(log.PublishAsync(message, key));

    public async ValueTask<HistoryPage> ReadAsync(HistoryQuery query)
    {
        var space = RedisKeys.SpaceOf(query.Pattern);
        var read = await log.ReadAsync(space, query);
        while (read.AwaitsVerdict)
        {
            await verdicts.SettleAsync(space);
            read = await log.ReadAsync(space, query);
        }

        await feeds.ReachAsync(space, read.Head);
        return read.Page;
    }

    // The library is "connected" once one link is up. Those for pub/sub and to other shards may take a moment more.
    private static async Task RetryAsync(Func<Task> step)
    {
        for (var giveUp = Environment.TickCount64 + 5000; ; await Task.Delay(50))
        {
            try
            {
                await step();
                return;
            }
            catch (EngineException error) when (error.InnerException is not RedisServerException && Environment.TickCount64 < giveUp)
            {
            }
        }
    }
}
