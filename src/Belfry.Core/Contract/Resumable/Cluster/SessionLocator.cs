using Belfry.Engines;
using Belfry.Sessions;

namespace Belfry.Contract;

/// <summary>Which node has which resumable session. It is kept by public id, so that Redis's keys hold no credential.</summary>
internal sealed class SessionLocator(ResumableSessions sessions, AlarmClock clock, ICluster cluster)
{
    /// <summary>The node that last had it, unless that is this one.</summary>
    public async Task<string?> FindElsewhereAsync(string sessionId) =>
        await cluster.RecallAsync(KeyOf(Session.PublicIdOf(sessionId))) switch
        {
            // Its node may be about to list it again. Told that it is unknown, the client would give up its queue.
            null when cluster.IsRecovering => throw new EngineException("The cluster is recovering. Try again"),
            var node => node == cluster.Self ? null : node,
        };

    public async Task ClaimAsync(ResumableSession session)
    {
        var lifetime = TimeSpan.FromMinutes(10) + (2 * session.Protocol.Expiry);
        session.ListedUntil = 0;
        await cluster.RememberAsync(KeyOf(session.Session.PublicId), cluster.Self, lifetime);
        session.ListedUntil = clock.After(lifetime / 2);
    }

    /// <summary>Lists the session if that is due. If it fails, the session still serves here, and its next request tries again.</summary>
    public async ValueTask KeepListedAsync(ResumableSession session)
    {
        if (clock.Now >= session.ListedUntil)
        {
            await ClaimAsync(session).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    public async Task ListAllAsync()
    {
        foreach (var some in sessions.All.Chunk(1000))
        {
            await Task.WhenAll(some.Where(one => one.Session is { End: null, IsMoving: false }).Select(ClaimAsync));
        }
    }

    private static string KeyOf(string publicId) => "session/" + publicId;
}
