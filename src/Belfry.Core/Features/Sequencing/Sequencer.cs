using System.Collections.Concurrent;
using Belfry.Engines;
using Belfry.Publishing;

namespace Belfry.Sequencing;

/// <summary>
/// Publishes items in the order that their ids give. One that is early waits for its predecessor; when it has waited too
/// long, too much is waiting or the server stops, it goes out as it is. None is dropped.
/// </summary>
internal sealed partial class Sequencer(Publisher publisher, ILastIds lastIds, AlarmClock clock, ILogger<Sequencer> logger)
    : IBrokerService, IAlarmTarget
{
    public const int MostWaitingBytes = 16 * 1024 * 1024;

    private static readonly TimeSpan s_longestWait = TimeSpan.FromSeconds(5);

    // Looking is also how an item learns that its predecessor went out through another node.
    private static readonly TimeSpan s_lookEvery = TimeSpan.FromMilliseconds(100);

    private readonly KeyedLock _locks = new();

    // A channel's list is touched only in that channel's turn.
    private readonly ConcurrentDictionary<string, List<SequencedItem>> _waiting = new(StringComparer.Ordinal);
    private long _waitingBytes;
    private bool _watching;
    private volatile bool _draining;

    /// <summary>Completes when each item is published or waiting. One with history is always stored first, however long it waits.</summary>
    public ValueTask<Refusal?> PublishAsync(SequencedItem[] items) =>
        Array.TrueForAll(items, item => item is { SkipsOrder: true } or { Id: null, PreviousId: null })
            ? PublishAtOnceAsync(items)
            : PublishInOrderAsync(items);

    public Task DrainAsync()
    {
        _draining = true;

        // The busy ones are read first: a turn that ends in between has left its items among the waiting.
        return ReleaseAsync(_locks.BusyChannels().Union(_waiting.Keys));
    }

    public Task StopAsync(CancellationToken giveUp)
    {
        foreach (var channel in _waiting.Keys)
        {
            LogLost(TerminalText.Escape(channel), Refusal.Stopping.Text);
        }

        return Task.CompletedTask;
    }

    void IAlarmTarget.OnAlarm(long now) => _ = Task.Run(async () =>
    {
        try
        {
            await ReleaseAsync(_waiting.Keys);
        }
        finally
        {
            Interlocked.Exchange(ref _watching, false);
            Watch();
        }
    });

    private async ValueTask<Refusal?> PublishAtOnceAsync(SequencedItem[] items)
    {
        await ForgetLastIdsAsync(items);
        return await publisher.CommitAllAsync(Array.ConvertAll(items, item => item.Prepared));
    }

    // Most requests have one item, for which the queries would cost more than the publish.
    private ValueTask ForgetLastIdsAsync(SequencedItem[] items)
    {
        if (items is [{ SkipsOrder: false } only])
        {
            return lastIds.SetAsync(only.Channel, null);
        }

        var channels = items.Where(item => !item.SkipsOrder).Select(item => item.Channel).Distinct();
        return new(Task.WhenAll(channels.Select(channel => lastIds.SetAsync(channel, null).AsTask())));
    }

    private async ValueTask<Refusal?> PublishInOrderAsync(SequencedItem[] items)
    {
        string[] channels = [.. items.Select(item => item.Channel).Distinct()];
        var refusal = await _locks.RunAsync(channels, () => AdvanceAsync(channels, items));
        foreach (var item in items.Where(item => item.Prepared.Message?.Rule?.History is not null))
        {
            refusal ??= item.Released is null ? null : await item.Released.Task;
        }

        return refusal;
    }

    private void Watch()
    {
        if (!_waiting.IsEmpty && !Interlocked.Exchange(ref _watching, true))
        {
            clock.Set(new Alarm(this), clock.After(s_lookEvery));
        }
    }

    private Task ReleaseAsync(IEnumerable<string> channels) => Task.WhenAll(channels.Select(async channel =>
    {
        try
        {
            await _locks.RunAsync([channel], () => AdvanceAsync([channel], []));
        }
        catch (EngineException)
        {
            // The last id is out of reach. What still waits is looked at again.
        }
    }));

    private async Task<Refusal?> AdvanceAsync(string[] channels, IReadOnlyList<SequencedItem> arrivals)
    {
        var known = await Task.WhenAll(channels.Select(channel => lastIds.GetAsync(channel).AsTask()));
        var ready = Arrange(channels.Zip(known), arrivals);

        HashSet<Message> published = [];
        var refusal = await publisher.CommitAllAsync(ready.Select(item => item.Prepared), message =>
        {
            lock (published)
            {
                published.Add(message);
            }
        });

        // Only now, so that no node sends an item before its predecessor is out. A repeat does not turn the last id back,
        // while an item that a hook dropped counts, or the next would wait for it.
        Dictionary<string, string?> reached = [];
        foreach (var item in ready)
        {
            var isOut = item.Prepared.Message is not { } message || published.Contains(message);
            item.Released?.SetResult(isOut ? null : refusal);
            if (isOut && !item.SkipsOrder)
            {
                reached[item.Channel] = item.Id;
            }
            else if (refusal is not null && item.Released is not null)
            {
                LogLost(TerminalText.Escape(item.Channel), TerminalText.Escape(refusal.Text));
            }
        }

        await Task.WhenAll(reached.Select(last => lastIds.SetAsync(last.Key, last.Value).AsTask()));
        return refusal;
    }

    /// <summary>Gives what is to be sent now, in order, and keeps the rest.</summary>
    private List<SequencedItem> Arrange(IEnumerable<(string Channel, string? LastId)> known, IReadOnlyList<SequencedItem> arrivals)
    {
        var orders = known.ToDictionary(one => one.Channel, one => new ChannelOrder(one.LastId, _waiting.GetValueOrDefault(one.Channel) ?? []));
        var bytesBefore = BytesWaiting();
        List<SequencedItem> ready = [];
        foreach (var item in arrivals)
        {
            item.Due = clock.After(s_longestWait);
            orders[item.Channel].Offer(item, ready);
        }

        var mayWait = !_draining && Interlocked.Read(ref _waitingBytes) - bytesBefore + BytesWaiting() <= MostWaitingBytes;
        foreach (var (channel, order) in orders)
        {
            order.Release(dueBy: mayWait ? clock.Now : long.MaxValue, ready);
            order.Waiting.ForEach(item => item.Released ??= new(TaskCreationOptions.RunContinuationsAsynchronously));
            _ = order.Waiting.Count > 0 ? _waiting.TryAdd(channel, order.Waiting) : _waiting.TryRemove(channel, out _);
        }

        Interlocked.Add(ref _waitingBytes, BytesWaiting() - bytesBefore);
        Watch();
        return ready;

        long BytesWaiting() => orders.Values.SelectMany(order => order.Waiting).Sum(item => (long)item.Size);
    }

    [LoggerMessage(LogLevel.Error, "An item on {Channel} that waited for its prev-id could not be published. {Reason}.")]
    private partial void LogLost(string channel, string reason);
}
