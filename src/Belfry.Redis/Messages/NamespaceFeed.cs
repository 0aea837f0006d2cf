using Belfry.Access;
using Belfry.Channels;
using Belfry.Engines;
using Belfry.History;
using Belfry.Messages;

namespace Belfry.Redis;

/// <summary>
/// Keeps one namespace's messages with history, or its joins and leaves, whole and in order on this node. Redis pub/sub
/// loses messages without a word, but their counts have no holes, so a loss shows and is read back. It is used only in
/// the inflow's turn.
/// </summary>
internal sealed class NamespaceFeed(string space, RedisLog log, Dispatcher dispatcher, RuleSet rules)
{
    private const int RetryAfterMs = 250;

    private readonly Lock _gate = new();
    private long _retryAt;

    /// <summary>The last position dispatched, or null until there is one to go on from. Any thread may read it.</summary>
    public Position? Reached
    {
        get
        {
            lock (_gate)
            {
                return field;
            }
        }

        private set
        {
            lock (_gate)
            {
                field = value;
            }
        }
    }

    public bool HasReached(Position head) => Reached is { } reached && reached.Epoch == head.Epoch && reached.Count >= head.Count;

    public ValueTask TakeAsync(Message message, Position position)
    {
        if (Reached is null || Reached == position with { Count = position.Count - 1 })
        {
            return DispatchAsync(message);
        }

        // It is in the history, so if reading fails now, the next look at the head brings it.
        return HasReached(position) || Environment.TickCount64 < _retryAt ? default : TryCatchUpAsync();
    }

    /// <summary>Dispatches all up to this head; or, if nothing was dispatched yet, starts there.</summary>
    public async Task ReachAsync(Position head)
    {
        Reached ??= head;
        if (!HasReached(head))
        {
            await CatchUpAsync();
        }
    }

    private ValueTask DispatchAsync(Message message)
    {
        var position = message.Position;
        if (RedisKeys.IsChanges(space))
        {
            // No client can resume from a position in that log.
            (message.Id, message.Position) = (message.Id, null);
        }

        var room = dispatcher.Dispatch(message);
        Reached = position;
        return room;
    }

    private async ValueTask TryCatchUpAsync()
    {
        try
        {
            await CatchUpAsync();
        }
        catch (EngineException)
        {
            _retryAt = Environment.TickCount64 + RetryAfterMs;
        }
    }

    private async Task CatchUpAsync()
    {
        var toldThrough = 0L;
        for (long? goal = null; !(Reached!.Value.Count >= goal);)
        {
            var from = Reached.Value;
            var (page, began, losers) = await log.ReadAsync(space, new HistoryQuery("") { After = from });
            if (page.Start != from)
            {
                // A new epoch: what became of the old one's end cannot be known. All of the new one can be had.
                // It counts as reached only once it is told, or a replay could go live just in time to be told as well.
                var start = page.Start.Epoch == from.Epoch ? page.Start : page.Start with { Count = began };
                await TellGapAsync([], start);
                (Reached, goal, toldThrough) = (start, page.Head, 0);
                continue;
            }

            if (page.LostThrough > Math.Max(from.Count, toldThrough))
            {
                toldThrough = page.LostThrough;
                await TellGapAsync(losers, from);
            }

            foreach (var message in page.Messages)
            {
                await DispatchAsync(message);
            }

            // What is published from here on comes the usual way.
            (Reached, goal) = (page.Start with { Count = page.Through }, goal ?? page.Head);
        }
    }

    private Task TellGapAsync(string[] channels, Position goOnFrom) => RedisKeys.IsChanges(space) ? Task.CompletedTask : dispatcher.TellGapAsync(
        pattern => (pattern is "/*" or "/**" || (RedisKeys.SpaceOf(pattern) == space && rules.HasHistory(pattern)))
            && (channels.Length == 0 || Array.Exists(channels, channel => ChannelName.Matches(pattern, channel))),
        goOnFrom);
}
