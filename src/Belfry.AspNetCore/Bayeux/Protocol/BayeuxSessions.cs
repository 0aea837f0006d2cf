using System.Collections.Concurrent;
using Belfry.Access;
using Belfry.Sessions;

namespace Belfry.Bayeux;

/// <summary>
/// Finds sessions by client id. It also remembers why the server ended one, until it would have expired, because a
/// polling client may have no request open at that moment.
/// </summary>
internal sealed class BayeuxSessions(Broker broker)
{
    private readonly ConcurrentDictionary<string, SessionEnd> _ended = new(StringComparer.Ordinal);

    public BayeuxSession? Find(string? clientId) => clientId is null ? null : broker.Find(clientId) as BayeuxSession;

    /// <summary>Why <see cref="Find"/> found nothing.</summary>
    public Refusal NotFound(string? clientId) =>
        string.IsNullOrEmpty(clientId) ? Refusal.Missing("clientId") : Refusal.UnknownClient(clientId, EndOf(clientId));

    public SessionEnd? EndOf(string? clientId) => _ended.GetValueOrDefault(clientId ?? "");

    public void RememberEnd(string clientId, SessionEnd end) => _ended[clientId] = end;

    /// <summary>For a session that another node ended, just long enough to answer the request that was looking for it.</summary>
    public void RememberEndElsewhere(string clientId, SessionEnd end)
    {
        RememberEnd(clientId, end);
        _ = Task.Delay(TimeSpan.FromSeconds(10), broker.Time).ContinueWith(_ => ForgetEnd(clientId), TaskScheduler.Default);
    }

    public void ForgetEnd(string clientId) => _ended.TryRemove(clientId, out _);
}
