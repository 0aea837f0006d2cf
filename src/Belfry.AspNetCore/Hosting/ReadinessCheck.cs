using Belfry.Engines;
using Belfry.Sessions;
using Microsoft.Extensions.Diagnostics.HealthChecks;

namespace Belfry.Hosting;

/// <summary>Tells a load balancer whether to send clients here.</summary>
internal sealed class ReadinessCheck(NodeState state, ICluster? cluster = null) : IHealthCheck
{
    public async Task<HealthCheckResult> CheckHealthAsync(HealthCheckContext context, CancellationToken cancellationToken = default)
    {
        if (state.IsStopping || state.IsDraining)
        {
            return HealthCheckResult.Unhealthy(Refusal.Stopping.Text);
        }

        if (cluster is not null && !await cluster.IsReachableAsync())
        {
            return HealthCheckResult.Unhealthy("A message to the cluster did not come back");
        }

        return HealthCheckResult.Healthy();
    }
}
