using Belfry.Engines;
using Belfry.Sessions;

namespace Belfry.Contract;

/// <summary>Which node has which resumable session or connection. It is kept by public id, so that Redis's keys hold no credential.</summary>
internal sealed class SessionLocator(ResumableSessions sessions, IEnumerable<IResumableProtocol> protocols, AlarmClock clock, ICluster cluster)
{
    /// <summary>The node that last had it, unless that is this one.</summary>
    public async Task<string?> FindElsewhereAsync(string sessionId) =>
        await cluster.RecallAsync(KeyOf(sessionId)) switch
        {
            // Its node may be about to list it again. Told that it is unknown, the client would give up its queue.
            null when cluster.IsRecovering => throw new EngineException("The cluster is recovering. Try again"),
            var node => node == cluster.Self ? null : node,
        };

    public Task ClaimAsync(IListed listed) => AssignAsync(listed, cluster.Self);

    public async Task AssignAsync(IListed listed, string node)
    {
        var lifetime = TimeSpan.FromMinutes(10) + (2 * listed.Expiry);
        listed.ListedUntil = 0;
        await cluster.RememberAsync(KeyOf(listed.Id), node, lifetime);
        listed.ListedUntil = clock.After(lifetime / 2);
    }

    /// <summary>Lists the session if that is due. If it fails, the session still serves here, and its next request tries again.</summary>
    public async ValueTask KeepListedAsync(IListed listed)
    {
        if (clock.Now >= listed.ListedUntil)
        {
            await ClaimAsync(listed).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    public async Task ListAllAsync()
    {
        var here = sessions.All.Where(one => one.Session is { End: null, IsMoving: false }).Concat(protocols.SelectMany(protocol => protocol.Connections));
        foreach (var some in here.Chunk(1000))
        {
            await Task.WhenAll(some.Select(ClaimAsync));
        }
    }

    private static string KeyOf(string id) => "session/" + Session.PublicIdOf(id);
}
