using Belfry.Engines;

namespace Belfry.Redis;

/// <summary>
/// Keeps one namespace's messages with history, or its joins and leaves, whole and in order on this node. Redis pub/sub
/// loses messages without a word, but their counts have no holes, so a loss shows and is read back. Its state changes
/// only in the pub/sub reader's turn.
/// </summary>
internal sealed class NamespaceFeed(
    string space, RedisLog log, PubSubReader pubSub, Verdicts verdicts, WatchedMembers watched, IDispatcher dispatcher, RuleSet rules)
{
    private const int RetryAfterMs = 250;
    private const int MostPausedBytes = 8 * 1024 * 1024;

    private readonly Lock _gate = new();
    private long _retryAt;

    // While an epoch awaits its verdict, nothing of the next may go out: a gap has to be told ahead of it. What arrives
    // is kept, since a short history would have dropped it by then.
    private Task? _pause;
    private List<Message> _arrived = [];
    private long _arrivedBytes;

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
        if (_pause is not null)
        {
            Keep(message);
            return _pause.IsCompleted ? new ValueTask(ResumeIfSettledAsync()) : default;
        }

        if (Reached is null || Reached == position with { Count = position.Count - 1 })
        {
            return DispatchAsync(message);
        }

        // It is in the history, so if reading fails now, the next look at the head brings it.
        return HasReached(position) || Environment.TickCount64 < _retryAt ? default : TryCatchUpAsync(message);
    }

    /// <summary>Dispatches all up to this head; or, if nothing was dispatched yet, starts there. It takes turns of its own.</summary>
    public async Task ReachAsync(Position head)
    {
        for (Task? pause = Task.CompletedTask; pause is not null && !HasReached(head);)
        {
            await pubSub.RunAsync(async () =>
            {
                Reached ??= head;
                await ResumeIfSettledAsync();
                await (_pause is null && !HasReached(head) ? CatchUpAsync(null) : Task.CompletedTask);
                pause = _pause;
            });
            await (pause ?? Task.CompletedTask);
        }
    }

    private void Keep(Message message)
    {
        if ((_arrivedBytes += message.Size) <= MostPausedBytes)
        {
            _arrived.Add(message);
        }
    }

    // If Redis is away and the turn is refused, the next message or look at the head resumes instead.
    private async Task ResumeAfterAsync(Task pause)
    {
        await pause.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await pubSub.RunAsync(ResumeIfSettledAsync).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private async Task ResumeIfSettledAsync()
    {
        if (_pause is not { IsCompleted: true })
        {
            return;
        }

        (var arrived, _arrived, _arrivedBytes, _pause) = (_arrived, [], 0, null);
        foreach (var message in arrived)
        {
            await TakeAsync(message, message.Position!.Value);
        }
    }

    private ValueTask DispatchAsync(Message message)
    {
        var position = message.Position;
        if (RedisKeys.IsChanges(space))
        {
            // No client can resume from a position in that log.
            (message.Id, message.Position) = (message.Id, null);
            watched.Note(message);
        }

        var room = dispatcher.Dispatch(message);
        Reached = position;
        return room;
    }

    private async ValueTask TryCatchUpAsync(Message next)
    {
        try
        {
            await CatchUpAsync(next);
        }
        catch (EngineException)
        {
            _retryAt = Environment.TickCount64 + RetryAfterMs;
        }
    }

    /// <param name="next">The message that showed the need, if one did.</param>
    private async Task CatchUpAsync(Message? next)
    {
        var (toldThrough, toldEpoch) = (0L, (string?)null);
        for (Position? goal = null; goal is null || !HasReached(goal.Value);)
        {
            var from = Reached!.Value;
            var (page, onward, head, losers, awaitsVerdict) = await log.ReadAsync(space, new HistoryQuery("") { After = from }, from);
            if (awaitsVerdict && !RedisKeys.IsChanges(space))
            {
                _ = ResumeAfterAsync(_pause = verdicts.SettleAsync(space));
                if (next is not null)
                {
                    Keep(next);
                }

                return;
            }

            // The gap is told before anything counts as reached, or a replay could go live just in time to be told as well.
            var isNewGap = page.Start != from || awaitsVerdict || (page.GapAfterEpoch ?? toldEpoch) != toldEpoch;
            if (isNewGap)
            {
                (toldThrough, toldEpoch) = (page.LostThrough, page.GapAfterEpoch);
                await TellGapAsync([], onward);
            }

            // Only the epoch has changed. What follows is on its way, even if history has dropped it.
            if (next?.Position == onward with { Count = onward.Count + 1 })
            {
                await DispatchAsync(next);
                return;
            }

            if (page.LostThrough > Math.Max(onward.Count, toldThrough))
            {
                toldThrough = page.LostThrough;
                await TellGapAsync(losers, onward);
            }

            foreach (var message in page.Messages)
            {
                await DispatchAsync(message);
            }

            // What is published from here on comes the usual way.
            (Reached, goal) = (page.End, goal?.Epoch == head.Epoch ? goal : head);
        }
    }

    private Task TellGapAsync(string[] channels, Position goOnFrom)
    {
        if (RedisKeys.IsChanges(space))
        {
            watched.Doubt();
            return Task.CompletedTask;
        }

        return dispatcher.TellGapAsync(
            pattern => (pattern is "/*" or "/**" || (RedisKeys.SpaceOf(pattern) == space && rules.HasHistory(pattern)))
                && (channels.Length == 0 || Array.Exists(channels, channel => ChannelName.Matches(pattern, channel))),
            goOnFrom);
    }
}
