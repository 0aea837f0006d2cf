using Belfry.Engines;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>The other nodes, as the broker and the doors reach them.</summary>
internal sealed class RedisCluster(RedisLink link, RedisKeys keys, Leases leases, NodeRequests requests, Feeds feeds) : ICluster
{
    public string Self => leases.Self;

    public bool IsRecovering => leases.IsRecovering;

    public async Task<string[]> OthersAsync() => [.. (await leases.LookAsync()).Where(node => node != Self)];

    public void Answer(string question, Func<byte[], Task<byte[]>> answer) => requests.Answer(question, answer);

    public async Task<IReadOnlyList<byte[]>> AskAllAsync(string question, byte[] request) =>
        [.. (await Task.WhenAll((await OthersAsync()).Append(Self).Select(node => AskAsync(node, question, request)))).OfType<byte[]>()];

    public Task<byte[]?> AskAsync(string node, string question, byte[] request, CancellationToken cancellationToken = default) =>
        requests.AskAsync(node, question, request, cancellationToken);

    public Task ListenAsync(string pattern) => feeds.ListenAsync(pattern);

    // One Redis sends everything over one link, so a question or an answer is a mark already.
    public Task HearOutAsync(string pattern) => link.IsSharded ? feeds.HearOutAsync(pattern) : Task.CompletedTask;

    public Task CatchUpWithAsync(string pattern) => feeds.HearOutAsync(pattern);

    public void OnRejoin(Func<Task> catchUp) => leases.OnRejoin.Enqueue(catchUp);

    // Ahead of emptying its memberships, so that its unsent joins are in the webhook outbox before their leaves.
    public void OnNodeGone(Func<string, Task> takeOver) => leases.OnNodeGone.Push(takeOver);

    public async Task<string?> RecallAsync(string key) => await link.RunAsync(redis => redis.StringGetAsync(keys.Passing(key), RedisLink.AtMaster));

    public Task<bool> RememberAsync(string key, string? value, TimeSpan lifetime, bool onlyIfNew = false) => link.RunAsync(redis => value is null
        ? redis.KeyDeleteAsync(keys.Passing(key))
        : redis.StringSetAsync(keys.Passing(key), value, lifetime, onlyIfNew ? When.NotExists : When.Always));

    public async Task<bool> IsReachableAsync()
    {
        try
        {
            await requests.EchoAsync();
            return true;
        }
        catch (EngineException)
        {
            return false;
        }
    }
}
