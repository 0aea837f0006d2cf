using Belfry.Access;
using Belfry.Engines;
using Belfry.Messages;

namespace Belfry;

/// <summary>Subscriptions that share their messages: every one is offered each, and the first to claim it has it.</summary>
internal sealed class SubscriptionGroup(string name, Broker broker, RecentKeys localClaims)
{
    // A reader that is further behind than this would take again what another has handled.
    private static readonly TimeSpan s_claimLifetime = TimeSpan.FromMinutes(10);
    private static readonly TimeSpan s_retryAfter = TimeSpan.FromMilliseconds(500);

    private readonly string _claimant = Guid.NewGuid().ToString("N");

    public async ValueTask<bool> ClaimAsync(Message message, CancellationToken cancellationToken)
    {
        // Members of one group may spell the channel differently.
        var canonical = broker.Spellings.Canonical(message.Channel);
        var key = Secrets.Fingerprint($"{name}\n{(canonical == message.Channel ? message : message.With(canonical, message.Data)).Id}");
        if (broker.Cluster is not { } cluster)
        {
            return localClaims.TryAdd(new IdempotencyKey(key, s_claimLifetime));
        }

        // A claim whose answer was lost may have been made, which the claimant's name then shows.
        for (var isRetry = false; !broker.IsStopping || !isRetry; isRetry = true)
        {
            try
            {
                return await cluster.RememberAsync("claim/" + key, _claimant, s_claimLifetime, onlyIfNew: true)
                    || (isRetry && await cluster.RecallAsync("claim/" + key) == _claimant);
            }
            catch (EngineException)
            {
                await Task.Delay(s_retryAfter, broker.Time, cancellationToken);
            }
        }

        return false;
    }
}
