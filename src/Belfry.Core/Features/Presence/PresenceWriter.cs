using Belfry.Engines;
using Belfry.Events;

namespace Belfry.Presence;

/// <summary>
/// Stores joins and leaves, and announces them. Each channel has a queue of its own, so channels do not wait for each other,
/// and the changes that gather in a queue while the engine is busy share their round trips.
/// </summary>
internal sealed partial class PresenceWriter(IEngine engine, EventFeed events, TimeProvider time, ILogger<PresenceWriter> logger) : IDisposable
{
    private static readonly TimeSpan s_retryAfter = TimeSpan.FromMilliseconds(500);

    private readonly Dictionary<string, Queue<Entry>> _queues = new(StringComparer.Ordinal);

    // A storm over many channels must not queue so much in the engine that its calls, and publishers', time out.
    private readonly SemaphoreSlim _channelsAtOnce = new(128);
    private volatile bool _stopping;

    /// <summary>
    /// Told of each membership before its join is raised, and of its end after its leave: whatever prefix of that is stored,
    /// no member is left without a leave. Set before the start. It must only queue.
    /// </summary>
    public Action<string, Member, bool>? OnMembership { get; set; }

    /// <summary>The member has joined, or left.</summary>
    public void Change(string channel, PresenceUpdate change) => Add(channel, new Entry(change, IsNoted: true, IsAnnounced: true));

    /// <summary>The member was there before a restart, and its join was announced then.</summary>
    public void Restore(string channel, Member member) => Add(channel, new Entry(new(member, IsPresent: true), IsNoted: true));

    /// <summary>Nothing has changed on this node, but the engine may have it wrong.</summary>
    public void Repair(string channel, PresenceUpdate change) => Add(channel, new Entry(change, IsAnnounced: true));

    /// <summary>Completes the source once the channel's changes so far have been stored and announced.</summary>
    public void Settle(string channel, TaskCompletionSource settled)
    {
        lock (_queues)
        {
            if (_queues.TryGetValue(channel, out var queue))
            {
                queue.Enqueue(new Entry(default, Settled: settled));
                return;
            }
        }

        settled.SetResult();
    }

    /// <summary>Completes once every channel's changes so far have been stored and announced.</summary>
    public Task SettleAllAsync()
    {
        lock (_queues)
        {
            return Task.WhenAll(_queues.Values.Select(queue =>
            {
                var settled = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
                queue.Enqueue(new Entry(default, Settled: settled));
                return settled.Task;
            }));
        }
    }

    /// <summary>From now on a call that fails is not tried again: the engine is going away, and the memberships with it.</summary>
    public void BeginStopping() => _stopping = true;

    /// <summary>Tells watchers and subscribers, in order, of changes that the engine has stored, each for a different member.</summary>
    public Task AnnounceAsync(string channel, IEnumerable<(PresenceUpdate Change, MemberChange Outcome)> changes)
    {
        List<Task> publishes = [];
        foreach (var ((member, joined), outcome) in changes)
        {
            if (outcome.OfChannel && joined)
            {
                events.Raise(BelfryEventType.Occupied, null, channel);
            }

            if (outcome.OfMember && !member.IsAnybody)
            {
                var kind = joined ? MessageKind.Join : MessageKind.Leave;
                events.Raise(joined ? BelfryEventType.Join : BelfryEventType.Leave, null, channel, member.Json, member.User);

                // One that must be tried again falls behind the rest, but never behind news of its own member.
                publishes.Add(RetryAsync(() => engine.PublishAsync(new Message(channel, member.Json) { Kind = kind })));
            }

            if (outcome.OfChannel && !joined)
            {
                events.Raise(BelfryEventType.Vacated, null, channel);
            }
        }

        return Task.WhenAll(publishes);
    }

    /// <summary>Calls the engine until it answers. Giving up would leave a ghost, or a member whom nobody sees.</summary>
    public async Task<T> RetryAsync<T>(Func<ValueTask<T>> call)
    {
        while (true)
        {
            try
            {
                return await call();
            }
            catch (EngineException) when (!_stopping)
            {
                await Task.Delay(s_retryAfter, time);
            }
        }
    }

    public void ReportFailure(Exception error)
    {
        if (!_stopping)
        {
            LogFailed(error);
        }
    }

    public void Dispose() => _channelsAtOnce.Dispose();

    private void Add(string channel, Entry entry)
    {
        Queue<Entry>? queue;
        lock (_queues)
        {
            if (_queues.TryGetValue(channel, out queue))
            {
                queue.Enqueue(entry);
                return;
            }

            _queues[channel] = queue = new([entry]);
        }

        _ = ServeAsync(channel, queue);
    }

    private async Task ServeAsync(string channel, Queue<Entry> queue)
    {
        while (TakeBatch(channel, queue) is { } batch)
        {
            try
            {
                await WriteAsync(channel, batch.FindAll(entry => entry.Settled is null));
            }
            catch (Exception error)
            {
                ReportFailure(error);
            }

            batch.ForEach(entry => entry.Settled?.SetResult());
        }
    }

    /// <summary>Null if the queue is empty, which ends it. A batch names a member once, so that trying it again is harmless.</summary>
    private List<Entry>? TakeBatch(string channel, Queue<Entry> queue)
    {
        lock (_queues)
        {
            if (queue.Count == 0)
            {
                _queues.Remove(channel);
                return null;
            }

            List<Entry> batch = [];
            HashSet<string> users = new(StringComparer.Ordinal);
            while (queue.TryPeek(out var next)
                && (next.Settled is not null || (users.Count < PresenceUpdate.MostAtOnce && users.Add(next.Change.Member.User))))
            {
                batch.Add(queue.Dequeue());
            }

            return batch;
        }
    }

    private async Task WriteAsync(string channel, List<Entry> entries)
    {
        if (entries.Count == 0)
        {
            return;
        }

        await _channelsAtOnce.WaitAsync();
        try
        {
            Note(channel, entries, isPresent: true);
            PresenceUpdate[] changes = [.. entries.Select(entry => entry.Change)];
            var outcomes = await RetryAsync(() => engine.Members.ChangeAsync(channel, changes));
            await AnnounceAsync(channel, changes.Zip(outcomes).Where((_, index) => entries[index].IsAnnounced));
            Note(channel, entries, isPresent: false);
        }
        finally
        {
            _channelsAtOnce.Release();
        }
    }

    private void Note(string channel, List<Entry> entries, bool isPresent)
    {
        foreach (var entry in entries.Where(entry => entry.IsNoted && entry.Change.IsPresent == isPresent))
        {
            OnMembership?.Invoke(channel, entry.Change.Member, isPresent);
        }
    }

    [LoggerMessage(LogLevel.Error, "A change of presence failed.")]
    private partial void LogFailed(Exception error);

    /// <summary>A change, or someone who waits for those ahead.</summary>
    private readonly record struct Entry(PresenceUpdate Change, bool IsNoted = false, bool IsAnnounced = false, TaskCompletionSource? Settled = null);
}
