using Belfry.Engines;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>The orders of the last day, in a sorted set. An entry's id is its time by Redis's clock.</summary>
internal sealed class RedisOrderLog(RedisLink link, RedisKeys keys, CatchUpGate gate) : IOrderLog
{
    private static readonly string s_script = RedisLink.Script("even-if-full", "orders");

    public bool IsBehind => gate.RoundNeeded() > 0;

    public async Task<string> AppendAsync(string json) => (string)(await link.RunAsync(s_script, keys.Orders, "append", json))!;

    public async Task<string> HeadAsync() => (string)(await link.RunAsync(s_script, keys.Orders, "head"))!;

    public async Task<IReadOnlyList<LoggedOrder>> ReadAsync(string after) =>
    [
        .. ((RedisResult[])(await link.RunAsync(s_script, keys.Orders, "read", after))!)
            .Select(entry => new LoggedOrder((string)entry[0]!, (string)entry[1]!, TimeSpan.FromMilliseconds((long)entry[2]))),
    ];

    public void OnReturn(Func<bool, Task> catchUp) => gate.Start(catchUp);

    public Task CatchUpAsync() => gate.PassAsync();

    public ValueTask<bool> TryCatchUpAsync(Func<bool> isWanted) => gate.WaitAsync(gate.RoundNeeded(), isWanted);
}
