using System.Collections.Concurrent;
using Belfry.Access;
using Belfry.Hooks;
using Belfry.Telemetry;
using Microsoft.Extensions.Options;

namespace Belfry.Sessions;

/// <summary>What all of a node's sessions use, behind one reference so that each stays small. Only a session sees it.</summary>
internal sealed record SessionContext(
    LimitOptions Limits, SubscriptionIndex Index, UserSpellings Spellings, AccessPolicy Access, HookPipeline Hooks, Totals Totals,
    TimeProvider Time, ISessionObserver[] Observers, Action<Session, SessionEnd> OnEnded);

/// <summary>Makes this node's sessions, and lists those that are open.</summary>
internal sealed class SessionRegistry(
    IOptions<BelfryOptions> options, SubscriptionIndex index, RuleSet rules, AccessPolicy access, HookPipeline hooks, Totals totals, TimeProvider time,
    IEnumerable<ISessionObserver> observers, NodeState state, SessionLog log)
{
    private readonly ConcurrentDictionary<string, Session> _sessions = new(StringComparer.Ordinal);

    public int SessionCount => _sessions.Count;

    public IEnumerable<Session> Sessions => _sessions.Select(entry => entry.Value);

    private SessionContext Context => field ??= new(options.Value.Limits, index, rules.Spellings, access, hooks, totals, time, [.. observers], Forget);

    /// <summary>A session that is not open yet. Only one that comes from another node brings an id.</summary>
    public Session Create(ISessionHandler handler, Caller caller, string? id = null) => new(Context, handler, caller, id);

    public Session? Find(string id) => _sessions.GetValueOrDefault(id);

    public IEnumerable<Session> SessionsOf(string userId) => index.SessionsOf(SubscriptionIndex.KeyOfUser(userId));

    /// <summary>The sessions that hear a channel, in any of its spellings.</summary>
    public IEnumerable<Session> Hearing(string channel) => rules.Spellings.All(channel).SelectMany(index.SessionsOf).Distinct();

    /// <summary>The names and patterns that have subscribers, with all spellings under the canonical one if any of them fits.</summary>
    public IEnumerable<(string Pattern, int Sessions)> Channels(Func<string, bool> fits) => index.List(rules.Spellings, fits);

    public Refusal? Open(Session session)
    {
        // A session that is back from another node may replace its own former copy, which is then never counted as ended.
        var replaces = _sessions.TryGetValue(session.Id, out var former) && _sessions.TryUpdate(session.Id, session, former);
        if (!replaces)
        {
            _sessions[session.Id] = session;
            totals.CountOpened(session);
        }

        Array.ForEach(Context.Observers, observer => observer.OnOpened(session));

        // Checked after adding: a stop that began meanwhile then either sees the session or is seen here.
        if (state.IsStopping)
        {
            session.Close(SessionEnd.Shutdown);
            return Refusal.Stopping;
        }

        return null;
    }

    /// <summary>Takes a session that has ended off the list.</summary>
    public void Forget(Session session, SessionEnd end)
    {
        if (_sessions.TryRemove(KeyValuePair.Create(session.Id, session)))
        {
            totals.CountEnded(session, end);
            Array.ForEach(Context.Observers, observer => observer.OnEnded(session));
        }

        if (end.Cause == EndCause.TooSlow)
        {
            log.TooSlow(session, end);
        }
    }

    /// <summary>Lets accepted messages reach their sessions' queues, and then ends every session.</summary>
    public async Task StopAsync(CancellationToken giveUp)
    {
        await Task.WhenAll(_sessions.Values.Select(CloseWhenSettledAsync)).WaitAsync(giveUp).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        foreach (var session in _sessions.Values)
        {
            session.Close(SessionEnd.Shutdown);
        }

        async Task CloseWhenSettledAsync(Session session)
        {
            await session.Handler.SettleRepliesAsync(giveUp);
            await session.SettleAsync();
            session.Close(SessionEnd.Shutdown);
        }
    }
}
