using System.Text.RegularExpressions;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>
/// Tries at the start what Belfry needs of Redis, and logs each finding with its cure. It never stops a start, and never
/// asks CONFIG, which managed services deny.
/// </summary>
internal sealed partial class RedisChecks(RedisLink link, RedisKeys keys, RedisOptions options, ILogger logger)
{
    // Enough keys to reach each master of a Redis Cluster of ordinary size.
    private const int ShardedTries = 32;

    private const string NoEviction = "Set maxmemory-policy noeviction, which a managed service has among its parameters.";

    private static readonly string s_script = RedisLink.Script("check");

    public async Task RunAsync()
    {
        var findings = await link.RunAsync(redis => Task.WhenAll(
            [TryAddressAsync(redis), .. Enumerable.Range(0, link.IsSharded ? ShardedTries : 1).Select(number => TryScriptAsync(redis, number))]));
        foreach (var finding in findings.SelectMany(some => some).Distinct())
        {
            LogFinding(link.Place, finding);
        }
    }

    /// <summary>What follows from the text of INFO's sections on memory and persistence.</summary>
    public static IEnumerable<string> OfInfo(string info)
    {
        if (info.Length == 0)
        {
            yield return "denies INFO in scripts, so every broken link has to be treated as a possible restart. Give its user +info.";
        }

        var fields = InfoField().Matches(info).ToLookup(field => field.Groups[1].Value, field => field.Groups[2].Value);
        if (fields["maxmemory_policy"].FirstOrDefault() is not "noeviction" and var policy)
        {
            yield return policy switch
            {
                null => $"does not show its eviction policy, and managed services default to volatile-lru, which drops keys that Belfry needs. {NoEviction}",
                _ when policy.StartsWith("volatile", StringComparison.Ordinal) =>
                    $"has maxmemory-policy {policy}, so when full it drops idempotency keys and sessions' places, and messages can be repeated. {NoEviction}",
                _ => $"has maxmemory-policy {policy}, so when full it drops history, accounts and revocations without a word. {NoEviction}",
            };
        }

        if (fields["aof_enabled"].FirstOrDefault() is not "1" and var isAppending)
        {
            yield return (isAppending is null ? "does not show whether it persists. Without appendonly," : "has appendonly off, so")
                + " a restart loses the history, accounts and revocations since its last snapshot, or all if it takes none. "
                + "Set appendonly yes, or on a managed service keep a replica with automatic failover.";
        }
    }

    // Read from the scripts, so that the list cannot fall behind them. PUBLISH is tried with the channels.
    private static IEnumerable<string> CommandsOfScripts() => ScriptCall()
        .Matches(RedisLink.Script([.. typeof(RedisChecks).Assembly.GetManifestResourceNames()]))
        .Select(call => call.Groups[1].Value).Where(command => command != "PUBLISH").Distinct().Order(StringComparer.Ordinal);

    private async Task<List<string>> TryScriptAsync(IDatabase redis, int number)
    {
        RedisResult answer;
        try
        {
            RedisValue[] arguments =
                [keys.Space("check").ToString(), keys.Inbox("check").ToString(), .. CommandsOfScripts().Select(command => (RedisValue)command)];
            answer = await redis.ScriptEvaluateAsync(s_script, [keys.Log($"check{number}")], arguments, RedisLink.AtMaster);
        }
        catch (Exception error) when (error is RedisServerException or RedisCommandException)
        {
            return [OfRefusedScript(error.Message)];
        }

        List<string> findings = [.. OfInfo(answer[0].ToString())];
        if ((int)answer[1] == 0 && answer[2].Length == 0)
        {
            findings.Add(OfRefusedScript("undeclared key"));
        }

        if ((string[])answer[2]! is [_, ..] commands)
        {
            findings.Add($"denies {string.Join(", ", commands)} on Belfry's keys. Give its user ~{options.Prefix}:* and +{string.Join(" +", commands).ToLowerInvariant()}.");
        }

        if (answer[3].Length > 0)
        {
            findings.Add($"denies Belfry's channels, which carry every message. Give its user &{options.Prefix}:* and +@pubsub.");
        }

        return findings;
    }

    private string OfRefusedScript(string error) => error switch
    {
        _ when error.Contains("undeclared key", StringComparison.Ordinal) =>
            "refuses keys that a script has not declared, and Belfry's scripts derive theirs. Use Redis or Valkey.",
        _ when error.StartsWith("NOPERM", StringComparison.Ordinal) && error.Contains("access", StringComparison.Ordinal) =>
            $"denies Belfry's keys. Give its user ~{options.Prefix}:*.",
        _ when error.StartsWith("NOPERM", StringComparison.Ordinal) || error.Contains("unknown command", StringComparison.Ordinal) =>
            "denies scripts, which store and publish every message. Give its user +@scripting, and do not rename EVAL, EVALSHA or SCRIPT.",
        _ => $"failed a trial script: {error}",
    };

    // The library goes on without a word in both cases.
    private async Task<List<string>> TryAddressAsync(IDatabase redis)
    {
        var settings = new RedisAddress(options).Settings;
        List<string> findings = [];
        if (settings.ServiceName is null
            && redis.Multiplexer.GetServers().Count(server => server is { IsConnected: true, IsReplica: false, ServerType: ServerType.Standalone }) > 1)
        {
            findings.Add("is several masters that are no Redis Cluster, and nodes may each use another. Give redis.address one of them.");
        }

        try
        {
            if (settings.User is { Length: > 0 } || settings.Password is { Length: > 0 })
            {
                object[] login = settings.User is { Length: > 0 } user ? [user, settings.Password ?? ""] : [settings.Password!];
                await redis.ExecuteAsync("AUTH", login, RedisLink.AtMaster);
            }
        }
        catch (Exception error) when (error is RedisServerException or RedisCommandException)
        {
            // Its text may repeat the password. It may also be about something else, such as a database that does not exist.
            if (LoginError().IsMatch(error.Message))
            {
                findings.Add("does not take the configured user and password, and lets Belfry in as its default user. Correct them, or remove them.");
            }
        }

        return findings;
    }

    [GeneratedRegex(@"^(\w+):(\S+)", RegexOptions.Multiline)]
    private static partial Regex InfoField();

    [GeneratedRegex("WRONGPASS|AUTH|password")]
    private static partial Regex LoginError();

    [GeneratedRegex(@"redis\.call\('([A-Z]+)'")]
    private static partial Regex ScriptCall();

    [LoggerMessage(LogLevel.Warning, "{Place} {Finding}")]
    private partial void LogFinding(string place, string finding);
}
