using System.Text.Json;
using Belfry.Engines;

namespace Belfry.Control;

/// <summary>
/// Has each order obeyed once on every node. In a cluster it is logged before the nodes are asked to obey it, and a node
/// that was away reads the log before it delivers anything.
/// </summary>
internal sealed class Orders(Enforcer enforcer, TimeProvider time, IOrderLog? log = null) : IBrokerService, IDisposable
{
    // Longer than another node goes on asking.
    private static readonly TimeSpan s_outcomesKeptFor = TimeSpan.FromMinutes(2);

    private readonly SemaphoreSlim _reading = new(1);
    private readonly Dictionary<string, int> _outcomes = new(StringComparer.Ordinal);
    private readonly Queue<(string Id, long At)> _outcomeOrder = new();
    private volatile string? _readThrough;

    public async Task StartAsync(CancellationToken cancellationToken)
    {
        if (log is not null)
        {
            _readThrough = await log.HeadAsync();
            log.OnReturn(CatchUpAsync);
        }
    }

    public void Dispose() => _reading.Dispose();

    /// <summary>Logs the order, and gives it back as the nodes are to be sent it.</summary>
    public async Task<Order> LogAsync(Order order) =>
        log is null ? order : order with { Id = await log.AppendAsync(JsonSerializer.Serialize(order)) };

    /// <summary>This node's part of an order that it has been sent.</summary>
    /// <returns>The number of sessions that it reached.</returns>
    public async Task<int> ObeyAsync(Order order)
    {
        // The log has lost it if the engine has only just restarted.
        var outcome = order.Id is null || _readThrough is null ? null : await ReadLogAsync(order.Id);
        return outcome ?? await enforcer.ApplyAsync(order, DateTimeOffset.MaxValue);
    }

    private async Task CatchUpAsync(bool wasTakenForDead)
    {
        await ReadLogAsync(null);

        // Nodes of the first release log nothing, and wait only for the living.
        if (wasTakenForDead)
        {
            await enforcer.ReviewAllAsync();
        }
    }

    // Obeys all that is new, and gives the outcome of the order that is being asked about.
    private async Task<int?> ReadLogAsync(string? askedAbout)
    {
        await _reading.WaitAsync();
        try
        {
            while (!_outcomes.ContainsKey(askedAbout ?? "") && await log!.ReadAsync(_readThrough!) is [_, ..] entries)
            {
                // By the engine's clock and this node's alone, so it does not matter how they differ from the giver's.
                var now = time.GetUtcNow();
                foreach (var entry in entries)
                {
                    var givenAt = entry.Id == askedAbout ? DateTimeOffset.MaxValue : now - entry.Age;
                    Keep(entry.Id, await enforcer.ApplyAsync(JsonSerializer.Deserialize<Order>(entry.Json)!, givenAt));
                    _readThrough = entry.Id;
                }
            }

            return _outcomes.TryGetValue(askedAbout ?? "", out var outcome) ? outcome : null;
        }
        finally
        {
            _reading.Release();
        }
    }

    private void Keep(string id, int outcome)
    {
        while (_outcomeOrder.TryPeek(out var oldest) && time.GetElapsedTime(oldest.At) > s_outcomesKeptFor)
        {
            _outcomes.Remove(_outcomeOrder.Dequeue().Id);
        }

        _outcomes[id] = outcome;
        _outcomeOrder.Enqueue((id, time.GetTimestamp()));
    }
}
