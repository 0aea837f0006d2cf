using System.Collections.Concurrent;
using Belfry.Sessions;

namespace Belfry.Contract;

/// <summary>
/// Finds resumable sessions by id. It also remembers why the server ended one, until it would have expired, because a
/// polling client may have no request open at that moment.
/// </summary>
internal sealed class ResumableSessions(SessionRegistry sessions, AlarmClock clock, TimeProvider time)
{
    private readonly ConcurrentDictionary<string, SessionEnd> _ended = new(StringComparer.Ordinal);

    public AlarmClock Clock => clock;

    public IEnumerable<ResumableSession> All => sessions.Sessions.Select(session => session.Handler).OfType<ResumableSession>();

    public Session Create(ResumableSession handler, Caller caller, string? id) => sessions.Create(handler, caller, id);

    public ResumableSession? Find(string? id) => id is null ? null : sessions.Find(id)?.Handler as ResumableSession;

    public SessionEnd? EndOf(string? id) => _ended.GetValueOrDefault(id ?? "");

    public void RememberEnd(string id, SessionEnd end) => _ended[id] = end;

    /// <summary>For a session that another node ended, just long enough to answer the request that was looking for it.</summary>
    public void RememberEndElsewhere(string id, SessionEnd end)
    {
        RememberEnd(id, end);
        _ = Task.Delay(TimeSpan.FromSeconds(10), time).ContinueWith(_ => ForgetEnd(id), TaskScheduler.Default);
    }

    public void ForgetEnd(string id) => _ended.TryRemove(id, out _);
}
