using Belfry.Engines;
using Belfry.Sessions;

namespace Belfry.Bayeux;

/// <summary>Which node has which Bayeux session. It is kept by public id, so that Redis's keys hold no credential.</summary>
internal sealed class SessionLocator(Broker broker, ICluster cluster)
{
    private readonly TimeSpan _lifetime = TimeSpan.FromMinutes(10) + (4 * broker.Options.Bayeux.Timeout);

    /// <summary>The node that last had it, unless that is this one.</summary>
    public async Task<string?> FindElsewhereAsync(string clientId) =>
        await cluster.RecallAsync(KeyOf(Session.PublicIdOf(clientId))) switch
        {
            // Its node may be about to list it again. Told that it is unknown, the client would give up its queue.
            null when cluster.IsRecovering => throw new EngineException("The cluster is recovering. Try again"),
            var node => node == cluster.Self ? null : node,
        };

    public async Task ClaimAsync(BayeuxSession session)
    {
        session.ListedUntil = 0;
        await cluster.RememberAsync(KeyOf(session.PublicId), cluster.Self, _lifetime);
        session.ListedUntil = broker.Clock.After(_lifetime / 2);
    }

    /// <summary>Lists the session if that is due. If it fails, the session still serves here, and its next connect tries again.</summary>
    public async ValueTask KeepListedAsync(BayeuxSession session)
    {
        if (broker.Clock.Now >= session.ListedUntil)
        {
            await ClaimAsync(session).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    public async Task ListAllAsync()
    {
        foreach (var sessions in broker.Sessions.OfType<BayeuxSession>().Chunk(1000))
        {
            await Task.WhenAll(sessions.Where(session => session is { End: null, IsMoving: false }).Select(ClaimAsync));
        }
    }

    private static string KeyOf(string publicId) => "session/" + publicId;
}
