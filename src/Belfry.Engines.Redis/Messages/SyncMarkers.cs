using System.Collections.Concurrent;
using System.Text;
using Belfry.Engines;

namespace Belfry.Redis;

/// <summary>
/// Markers that travel the same way as a namespace's messages. On Redis Cluster each namespace has a way of its own, so
/// nothing else shows that its earlier messages have arrived.
/// </summary>
internal sealed class SyncMarkers(RedisLink link, RedisKeys keys, RedisOptions options)
{
    // A script, because only a key brings a command to the shard that publishes the namespace's messages.
    private const string Publish = "return redis.call('PUBLISH', ARGV[1], ARGV[2])";

    private readonly ConcurrentDictionary<string, TaskCompletionSource> _awaited = new(StringComparer.Ordinal);

    /// <summary>Sends a mark, and completes when it has come back.</summary>
    public async Task PassAsync(string space)
    {
        var mark = $"!{Guid.NewGuid():N}";
        var back = _awaited[mark] = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        try
        {
            await link.RunAsync(Publish, keys.Log(space), (byte[])keys.Space(space)!, mark);
            await back.Task.WaitAsync(options.Timeout);
        }
        catch (TimeoutException error)
        {
            throw new EngineException("Redis is not passing messages on. Try again", error);
        }
        finally
        {
            _awaited.TryRemove(mark, out _);
        }
    }

    /// <summary>False if what was published is a message. Other nodes' marks are taken too, and mean nothing.</summary>
    public bool TryTake(byte[] published)
    {
        if (published is not [(byte)'!', ..])
        {
            return false;
        }

        _awaited.GetValueOrDefault(Encoding.ASCII.GetString(published))?.TrySetResult();
        return true;
    }
}
