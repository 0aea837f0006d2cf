using System.Collections.Concurrent;

namespace Belfry.Engines;

/// <summary>The engine of a single node that keeps nothing across a restart.</summary>
internal sealed class MemoryEngine(IDispatcher dispatcher, TimeProvider time) : IEngine, IDisposable
{
    private static readonly TimeSpan s_sweepEvery = TimeSpan.FromMinutes(1);

    private readonly string _epoch = Position.NewEpoch();
    private readonly ConcurrentDictionary<string, MemoryLog> _logs = new(StringComparer.Ordinal);
    private readonly RecentKeys _keys = new(time);
    private ITimer? _sweep;

    public IRecordStore Records { get; } = new MemoryRecords();

    public IMemberStore Members { get; } = new MemoryMembers();

    public INodes Nodes { get; } = new OneNode();

    public Task StartAsync(CancellationToken cancellationToken)
    {
        _sweep = time.CreateTimer(_ => Sweep(), null, s_sweepEvery, s_sweepEvery);
        return Task.CompletedTask;
    }

    public Task StopAsync(CancellationToken giveUp) => Task.CompletedTask;

    public async ValueTask<bool> PublishAsync(Message message, IdempotencyKey? key = null)
    {
        if (message.Rule?.History is not null)
        {
            await Append(message, key, out var isNew);
            return isNew;
        }

        if (key is not null && !_keys.TryAdd(key))
        {
            return false;
        }

        await dispatcher.Dispatch(message);
        return true;
    }

    public ValueTask<HistoryPage> ReadAsync(HistoryQuery query)
    {
        var space = ChannelName.NamespaceOf(query.Pattern).ToString();
        var log = _logs.GetValueOrDefault(space) ?? NewLog(space);
        lock (log)
        {
            return new(log.Read(query, time.GetUtcNow()));
        }
    }

    public void Dispose() => _sweep?.Dispose();

    private MemoryLog NewLog(string space) => new(Position.EpochOf(_epoch, space));

    private ValueTask Append(Message message, IdempotencyKey? key, out bool isNew)
    {
        var space = ChannelName.NamespaceOf(message.Channel);
        var log = _logs.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(space, out var known) ? known : _logs.GetOrAdd(space.ToString(), NewLog);

        // Dispatched under the lock, so that every subscriber sees the order of the positions.
        lock (log)
        {
            isNew = key is null || _keys.TryAdd(key);
            if (!isNew)
            {
                message.Position = key!.KeepsPosition ? _keys.PositionOf(key) : null;
                return default;
            }

            log.Append(message, time.GetUtcNow());
            if (key is { KeepsPosition: true })
            {
                _keys.KeepPosition(key, message.Position);
            }

            return dispatcher.Dispatch(message);
        }
    }

    private void Sweep()
    {
        foreach (var (_, log) in _logs)
        {
            lock (log)
            {
                log.Sweep(time.GetUtcNow());
            }
        }
    }
}
