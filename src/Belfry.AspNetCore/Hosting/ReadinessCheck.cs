using Belfry.Access;
using Microsoft.Extensions.Diagnostics.HealthChecks;

namespace Belfry.Hosting;

/// <summary>Tells a load balancer whether to send clients here.</summary>
internal sealed class ReadinessCheck(Broker broker) : IHealthCheck
{
    public async Task<HealthCheckResult> CheckHealthAsync(HealthCheckContext context, CancellationToken cancellationToken = default) =>
        broker.IsStopping || broker.IsDraining ? HealthCheckResult.Unhealthy(Refusal.Stopping.Text)
        : broker.Cluster is { } cluster && !await cluster.IsReachableAsync() ? HealthCheckResult.Unhealthy("A message to the cluster did not come back")
        : HealthCheckResult.Healthy();
}
