using Belfry.Engines;
using Belfry.Sessions;

namespace Belfry;

/// <summary>Subscriptions that share their messages: every one is offered each, and the first to claim it has it.</summary>
internal sealed class SubscriptionGroup(string name, GroupClaims claims)
{
    private readonly string _claimant = Guid.NewGuid().ToString("N");

    public ValueTask<bool> ClaimAsync(Message message, CancellationToken cancellationToken) => claims.ClaimAsync(name, _claimant, message, cancellationToken);
}

/// <summary>Which member of a group has which message, over all nodes.</summary>
internal sealed class GroupClaims(RuleSet rules, NodeState state, TimeProvider time, ICluster? cluster = null)
{
    // A reader that is further behind than this would take again what another has handled.
    private static readonly TimeSpan s_claimLifetime = TimeSpan.FromMinutes(10);
    private static readonly TimeSpan s_retryAfter = TimeSpan.FromMilliseconds(500);

    private readonly RecentKeys _local = new(time);

    public async ValueTask<bool> ClaimAsync(string name, string claimant, Message message, CancellationToken cancellationToken)
    {
        // Members of one group may spell the channel differently.
        var canonical = rules.Spellings.Canonical(message.Channel);
        var key = Secrets.Fingerprint($"{name}\n{(canonical == message.Channel ? message : message.With(canonical, message.Data)).Id}");
        if (cluster is null)
        {
            return _local.TryAdd(new IdempotencyKey(key, s_claimLifetime));
        }

        // A claim whose answer was lost may have been made, which the claimant's name then shows.
        for (var isRetry = false; !state.IsStopping || !isRetry; isRetry = true)
        {
            try
            {
                return await cluster.RememberAsync("claim/" + key, claimant, s_claimLifetime, onlyIfNew: true)
                    || (isRetry && await cluster.RecallAsync("claim/" + key) == claimant);
            }
            catch (EngineException)
            {
                await Task.Delay(s_retryAfter, time, cancellationToken);
            }
        }

        return false;
    }
}
