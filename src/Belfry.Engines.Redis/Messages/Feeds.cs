using System.Collections.Concurrent;
using Belfry.Engines;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>The namespaces that this node listens to in Redis: those, and only those, in which it has subscribers.</summary>
internal sealed partial class Feeds(
    PubSubReader pubSub, RedisLink link, RedisLog log, RedisKeys keys, SyncMarkers markers, SpaceListener listener, Verdicts verdicts, BreakNotices notices,
    WatchedMembers watched, IDispatcher dispatcher, RuleSet rules, ILogger<Feeds> logger)
    : IDisposable
{
    // Stands for "/*" and "/**", which hear every namespace. No escaped name has a star.
    private const string Everything = "*";
    private const int MostHeadsPerTick = 500;
    private const int RememberedIds = 16_384;
    private const int TicksPerCleaning = 30;

    private static readonly TimeSpan s_tick = TimeSpan.FromSeconds(1);

    private readonly Dictionary<string, Interest> _interests = new(StringComparer.Ordinal);
    private readonly ConcurrentDictionary<string, NamespaceFeed> _feeds = new(StringComparer.Ordinal);
    private readonly HashSet<string> _recentIds = new(StringComparer.Ordinal);
    private readonly Queue<string> _recentOrder = new();
    private readonly PeriodicTimer _timer = new(s_tick);
    private volatile bool _hearsEverything;

    public void Start() => _ = Task.Run(WatchAsync);

    public Task ListenAsync(string pattern)
    {
        var space = SpaceOf(pattern);
        lock (_interests)
        {
            if (!_interests.TryGetValue(space, out var interest))
            {
                _interests[space] = interest = new Interest(space, space == Everything ? [] : LogsOf(pattern));
                _hearsEverything |= space == Everything;
                interest.Subscribing = Task.Run(() => SubscribeAsync(interest));
            }

            interest.IsWanted = true;
            return interest is { Subscribing.IsCompleted: true, Denial: null } ? Task.CompletedTask : interest.ThrowIfDeniedAsync();
        }
    }

    /// <summary>Completes when all up to the head has been dispatched, if this node listens to the namespace.</summary>
    public Task ReachAsync(string space, Position head) =>
        _feeds.GetValueOrDefault(space) is { } feed ? feed.ReachAsync(head) : Task.CompletedTask;

    /// <summary>Completes when what the pattern's namespace had published before has come. There is no such point for all of them.</summary>
    public Task HearOutAsync(string pattern) => SpaceOf(pattern) is var space and not Everything ? markers.PassAsync(space) : Task.CompletedTask;

    /// <summary>The same for every namespace that this node listens to by name.</summary>
    public Task HearOutAllAsync()
    {
        lock (_interests)
        {
            return Task.WhenAll([.. _interests.Keys.Where(space => space != Everything).Select(markers.PassAsync)]);
        }
    }

    public void Dispose() => _timer.Dispose();

    private static string SpaceOf(string pattern) => pattern is "/*" or "/**" ? Everything : RedisKeys.SpaceOf(pattern);

    private string[] LogsOf(string pattern)
    {
        var (name, space) = (ChannelName.NamespaceOf(pattern).ToString(), SpaceOf(pattern));
        string?[] logs = [rules.HasHistoryIn(name) ? space : null, rules.MayHavePresenceIn(name) ? RedisKeys.ChangesOf(space) : null];
        return [.. logs.OfType<string>()];
    }

    private NamespaceFeed FeedOf(string space) =>
        _feeds.TryGetValue(space, out var feed) ? feed : _feeds.GetOrAdd(space, new NamespaceFeed(space, log, pubSub, verdicts, watched, dispatcher, rules));

    private async Task SubscribeAsync(Interest interest)
    {
        try
        {
            Array.ForEach(interest.Logs, name => FeedOf(name));
            interest.Queue = await (interest.Space == Everything ? listener.ToAllAsync(ReceiveAsync) : listener.ToOneAsync(interest.Space, ReceiveAsync));
            interest.Denial = null;
            await (interest.HasFailed ? notices.TellAsync(pattern => SpaceOf(pattern) == interest.Space) : Task.CompletedTask);
            foreach (var name in interest.Logs)
            {
                // Without a place to start from, losing the first message would not show.
                await ReachAsync(name, await log.HeadAsync(name));
            }
        }
        catch (EngineException error)
        {
            // The watch tries again.
            (interest.HasFailed, interest.Denial) = (true, SpaceListener.IsDenial(error) ? error : interest.Denial);
        }
    }

    private ValueTask ReceiveAsync(RedisChannel channel, byte[] published)
    {
        if (markers.TryTake(published))
        {
            return default;
        }

        var message = log.DecodePublished(published);
        return message.Position is { } position ? FeedOf(RedisLog.LogOf(message, keys.SpaceOf(channel))).TakeAsync(message, position)
            : _hearsEverything && !IsNew(message.Id) ? default
            : dispatcher.Dispatch(message);
    }

    // A node that listens to everything and to a namespace gets that one's messages twice.
    private bool IsNew(string id)
    {
        if (!_recentIds.Add(id))
        {
            return false;
        }

        _recentOrder.Enqueue(id);
        return _recentOrder.Count <= RememberedIds || _recentIds.Remove(_recentOrder.Dequeue());
    }

    // A lost message shows only when the next arrives, so a lost last one must be looked for. Namespaces take turns,
    // except after a break in a connection, when all are due.
    private async Task WatchAsync()
    {
        Queue<string> due = new();
        for (var (ticks, breaks) = (1, link.Breaks); await _timer.WaitForNextTickAsync(); ticks++)
        {
            try
            {
                await Task.WhenAll(notices.MendAsync(), ResubscribeAsync());

                // Ahead of the heads: a full Redis refuses to look at a new namespace, and only this makes room in idle ones.
                if (ticks % TicksPerCleaning == 0)
                {
                    DropUnwanted();
                    watched.ForgetUnwatched();
                    await log.SweepAsync().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                }

                var (wasBroken, breaksNow) = (breaks != link.Breaks, link.Breaks);
                due = wasBroken || due.Count == 0 ? new(_feeds.Keys) : due;
                breaks = breaksNow;
                await Task.WhenAll(Enumerable.Range(0, wasBroken ? due.Count : Math.Min(due.Count, MostHeadsPerTick)).Select(_ => CheckHeadAsync(due.Dequeue())));
                await watched.RepairAsync();
            }
            catch (EngineException)
            {
                // Redis is away, which the link has logged.
            }
            catch (Exception error)
            {
                LogFailed(error);
            }
        }
    }

    private async Task CheckHeadAsync(string space)
    {
        var head = await log.HeadAsync(space, _feeds.GetValueOrDefault(space)?.Reached);
        if (_feeds.GetValueOrDefault(space)?.HasReached(head) == false)
        {
            // On a busy namespace the newest messages are simply still on their way.
            await Task.Delay(s_tick / 10);
            await ReachAsync(space, head);
        }
    }

    private Task ResubscribeAsync()
    {
        lock (_interests)
        {
            return Task.WhenAll([.. _interests.Values
                .Where(interest => interest is { Queue: null, Subscribing.IsCompleted: true })
                .Select(interest => interest.Subscribing = Task.Run(() => SubscribeAsync(interest)))]);
        }
    }

    // An interest outlasts its last subscriber by a round, so that a client that polls does not make it come and go.
    private void DropUnwanted()
    {
        var used = dispatcher.Sources.Select(SpaceOf).ToHashSet();
        used.UnionWith(dispatcher.HasUsers ? [RedisKeys.SpaceOf(ChannelName.OfUser("any"))] : []);
        lock (_interests)
        {
            // A round late, since second copies are still on their way when that subscription is dropped.
            _hearsEverything = _interests.ContainsKey(Everything);
            foreach (var (space, interest) in _interests)
            {
                if (!interest.IsWanted && !used.Contains(space) && interest.Subscribing.IsCompleted)
                {
                    _interests.Remove(space);
                    pubSub.Unsubscribe(interest.Queue);
                }

                interest.IsWanted = false;
            }

            foreach (var space in _feeds.Keys.Where(space => !_hearsEverything && !_interests.ContainsKey(RedisKeys.OwnerOf(space))))
            {
                _feeds.TryRemove(space, out _);
            }
        }
    }

    [LoggerMessage(LogLevel.Error, "Looking for lost messages failed.")]
    private partial void LogFailed(Exception error);

    private sealed record Interest(string Space, string[] Logs)
    {
        public Task Subscribing { get; set; } = Task.CompletedTask;

        public ChannelMessageQueue? Queue { get; set; }

        public bool IsWanted { get; set; }

        /// <summary>Whether it has had subscribers while Redis was not sending it anything.</summary>
        public bool HasFailed { get; set; }

        public EngineException? Denial { get; set; }

        public async Task ThrowIfDeniedAsync()
        {
            await Subscribing;
            if (Denial is { } denial)
            {
                throw new EngineException(denial.Message, denial.InnerException);
            }
        }
    }
}
