using Belfry.Engines;

namespace Belfry.Sessions;

/// <summary>Subscribes this node at the cluster, which must come before any session's subscription.</summary>
internal sealed class NodeSubscriptions(RuleSet rules, ICluster? cluster = null)
{
    /// <inheritdoc cref="ICluster.ListenAsync"/>
    public Task ListenAsync(string pattern) =>
        cluster is null ? Task.CompletedTask : Task.WhenAll(rules.Spellings.Sources(pattern).Select(cluster.ListenAsync));

    /// <summary>Completes when all that was published for the pattern before now has been dispatched on this node, which must listen to it.</summary>
    public Task CatchUpWithAsync(string pattern) => cluster?.CatchUpWithAsync(pattern) ?? Task.CompletedTask;

    /// <summary>Subscribes a session that has not asked, which needs no rule's permission, and tells it so.</summary>
    public async Task ImposeAsync(Session session, string pattern, bool isStanding)
    {
        await ListenAsync(pattern);
        if (!session.HasAnySpellingOf(pattern)
            && session.Subscribe([new Subscription(pattern) { IsStanding = isStanding }], Notice.Subscribed) is { } refusal)
        {
            // It would otherwise miss messages that the backend takes it to be getting.
            session.Close(SessionEnd.For(refusal));
        }
    }
}
