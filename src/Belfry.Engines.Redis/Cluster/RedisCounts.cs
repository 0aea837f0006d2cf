using Belfry.Engines;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>
/// Each node lists its own sessions by user, and a count goes over the lists of the nodes whose leases hold. So a dead
/// node's sessions stop counting by themselves, and a node that has been away has only its own list to write again.
/// </summary>
internal sealed class RedisCounts : ISharedCounts
{
    private const int EntriesAtOnce = 1000;

    private static readonly string s_sessions = RedisLink.Script("even-if-full", "sessions");
    private static readonly string s_allowance = RedisLink.Script("allowance");

    private readonly RedisLink _link;
    private readonly RedisKeys _keys;
    private readonly Leases _leases;

    // Commands are sent under its lock, so that Redis's list goes through the same states.
    private readonly HashSet<string> _entries = new(StringComparer.Ordinal);
    private long _lastEntry;

    public RedisCounts(RedisLink link, RedisKeys keys, Leases leases)
    {
        (_link, _keys, _leases) = (link, keys, leases);
        leases.OnRejoin.Enqueue(ListAgainAsync);
        leases.OnNodeGone.Push(node => link.RunAsync(redis => redis.KeyDeleteAsync(keys.SessionsOf(node))));
    }

    public async Task<string?> AddSessionAsync(string userId, int most)
    {
        var user = Secrets.Fingerprint(userId);
        var entry = $"{user}:{Interlocked.Increment(ref _lastEntry)}";
        Task<RedisResult> adding;
        lock (_entries)
        {
            _entries.Add(entry);
            adding = RunAsync("add", entry, user, most);
        }

        try
        {
            if (!(bool)await adding)
            {
                RemoveSession(entry);
                return null;
            }
        }
        catch (EngineException)
        {
            // The node's own count still holds.
        }

        return entry;
    }

    // A session may end on an event loop, which must not wait for the library to write.
    public void RemoveSession(string entry) => _ = Task.Run(async () =>
    {
        Task removing;
        lock (_entries)
        {
            _entries.Remove(entry);
            removing = _link.RunAsync(redis => redis.SortedSetRemoveAsync(_keys.SessionsOf(_leases.Self), entry));
        }

        await removing.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    });

    public async Task<bool> TryTakeAsync(string key, int count, TimeSpan period) =>
        (bool)await _link.RunAsync(s_allowance, _keys.Passing(key), count, (long)period.TotalMilliseconds);

    public Task ResetAsync(string key) => _link.RunAsync(redis => redis.KeyDeleteAsync(_keys.Passing(key)));

    private Task ListAgainAsync()
    {
        lock (_entries)
        {
            return _lastEntry == 0 ? Task.CompletedTask : Task.WhenAll(
            [
                RunAsync("clear"),
                .. _entries.Chunk(EntriesAtOnce).Select(entries => RunAsync(["list", .. entries.Select(entry => (RedisValue)entry)])),
            ]);
        }
    }

    // Sent whole, not by its hash: after a restart, the library's second try would fall behind a later removal.
    private Task<RedisResult> RunAsync(params RedisValue[] arguments) => _link.RunAsync(redis => redis.ScriptEvaluateAsync(
        s_sessions, [_keys.Leases, _keys.SessionsOf(_leases.Self)], [_leases.Self, .. arguments], RedisLink.AtMaster | CommandFlags.NoScriptCache));
}
