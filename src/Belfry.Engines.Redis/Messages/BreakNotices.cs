using Belfry.Engines;

namespace Belfry.Redis;

/// <summary>
/// Tells of each break in what Redis pushes to this node. Messages without history cannot be read back, and nothing shows
/// whether there were any. The notice waits until the node listens again, so that a client which reloads then misses no more.
/// </summary>
internal sealed partial class BreakNotices
{
    private readonly PubSubReader _pubSub;
    private readonly IDispatcher _dispatcher;
    private readonly RuleSet _rules;
    private readonly WatchedMembers _watched;
    private readonly ILogger<BreakNotices> _logger;
    private volatile bool _isOwed;
    private long _count;

    public BreakNotices(PubSubReader pubSub, IDispatcher dispatcher, RuleSet rules, WatchedMembers watched, ILogger<BreakNotices> logger)
    {
        (_pubSub, _dispatcher, _rules, _watched, _logger) = (pubSub, dispatcher, rules, watched, logger);
        pubSub.AfterBreak.Add(OnBreakAsync);
    }

    public long Count => Interlocked.Read(ref _count);

    /// <summary>Makes again the subscriptions that no server has, and tells of a gap if some were still missing at the last notice.</summary>
    public async Task MendAsync()
    {
        var isOwed = _isOwed;
        await _pubSub.MendAsync();

        // On a quiet node, the next thing to arrive may be its own echo, a fifth of a lease from now.
        _pubSub.NoteBreak();
        if (isOwed)
        {
            _isOwed = false;
            await TellAsync(_ => true);
        }
    }

    /// <summary>Tells the subscribers of some patterns, in a turn of its own.</summary>
    public Task TellAsync(Func<string, bool> isAffected) => _pubSub.RunAsync(() => TellNowAsync(isAffected));

    private async Task OnBreakAsync()
    {
        Interlocked.Increment(ref _count);
        LogBreak(_logger);
        try
        {
            await _pubSub.MendAsync();
            _isOwed = false;
        }
        catch (EngineException)
        {
            // On Redis Cluster the other shards' messages go on meanwhile, so this notice cannot wait.
            _isOwed = true;
        }

        await TellNowAsync(_ => true);
    }

    private Task TellNowAsync(Func<string, bool> isAffected)
    {
        _watched.Doubt();
        return _dispatcher.TellGapAsync(pattern => isAffected(pattern) && _rules.MayLackHistory(pattern), goOnFrom: null);
    }

    [LoggerMessage(
        LogLevel.Warning,
        "This node's link to Redis broke, or the node fell behind. Subscribers of channels without history may have missed messages, and are told "
        + "of a gap. If Redis is well, look in its log for client-output-buffer-limit.")]
    private static partial void LogBreak(ILogger logger);
}
