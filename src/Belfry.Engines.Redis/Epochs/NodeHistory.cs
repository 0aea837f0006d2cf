using System.Globalization;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>
/// Every node that this one has seen, and until when it held a lease, by Redis's clock. It is kept here because Redis may
/// lose a node's lease together with its messages. Thread-safe.
/// </summary>
internal sealed class NodeHistory(RedisLink link, RedisKeys keys, SeenPositions seen)
{
    private const int MostNodes = 10_000;
    private const string Look = "local time = redis.call('TIME') return { time[1] * 1000 + math.floor(time[2] / 1000), redis.call('HGETALL', KEYS[1]) }";

    private readonly Dictionary<string, (long Until, int Losses)> _nodes = new(StringComparer.Ordinal);
    private long? _watchingSince;
    private long _forgotAt = -1;
    private int _timesForgotten;
    private volatile bool _hasStopped;

    /// <summary>A node that no longer looks may still be asked, while its process lives, and must not vouch for anything.</summary>
    public void Stop() => _hasStopped = true;

    /// <summary>Looks at the leases, and gives the nodes that hold one.</summary>
    public async Task<HashSet<string>> LookAsync()
    {
        var losses = link.Losses;
        var answer = await link.RunAsync(Look, keys.Leases);
        var now = (long)answer[0];
        lock (_nodes)
        {
            _watchingSince ??= now;
            if (_nodes.Count > MostNodes || _timesForgotten != seen.TimesForgotten)
            {
                (_forgotAt, _timesForgotten) = (now, seen.TimesForgotten);
                _nodes.Where(node => node.Value.Until < now).ToList().ForEach(node => _nodes.Remove(node.Key));
            }

            HashSet<string> live = [];
            foreach (var lease in ((RedisValue[])answer[1]!).Chunk(2))
            {
                var (node, until) = (lease[0].ToString(), long.Parse(lease[1].ToString().Split(' ')[0], CultureInfo.InvariantCulture));
                Note(node, until, now, losses);
                _ = until > now && live.Add(node);
            }

            return live;
        }
    }

    /// <summary>What this node knows of who may have acknowledged a message after that time.</summary>
    public Testimony Since(long time)
    {
        lock (_nodes)
        {
            return new Testimony(
                IsComplete: !_hasStopped && _forgotAt < time && _timesForgotten == seen.TimesForgotten,
                WasThere: _watchingSince <= time,
                [.. _nodes.Where(node => node.Value.Until > time).Select(node => node.Key)]);
        }
    }

    // A node that stops shortens its lease. After a break, a shorter one may instead be an old one that Redis went back to.
    // The lease of a node that is being cleared up after reads 0.
    private void Note(string node, long until, long now, int losses)
    {
        if (!_nodes.TryGetValue(node, out var known))
        {
            _nodes[node] = (until == 0 ? now : until, losses);
        }
        else if (until > known.Until || (until > 0 && known.Losses == link.Losses))
        {
            _nodes[node] = (until, losses);
        }
    }
}

/// <summary>One node's answer about the time since some moment.</summary>
/// <param name="IsComplete">Whether it has shown Redis every position that it acknowledged since then.</param>
/// <param name="WasThere">Whether it was running at that moment.</param>
/// <param name="Nodes">The nodes that it has seen since.</param>
internal sealed record Testimony(bool IsComplete, bool WasThere, string[] Nodes)
{
    public static Testimony None { get; } = new(false, false, []);

    public static Testimony Parse(string text) =>
        text.Split(' ') is [var isComplete, var wasThere, .. var nodes] ? new(isComplete == "1", wasThere == "1", nodes) : None;

    public override string ToString() => string.Join(' ', [IsComplete ? "1" : "0", WasThere ? "1" : "0", .. Nodes]);
}
