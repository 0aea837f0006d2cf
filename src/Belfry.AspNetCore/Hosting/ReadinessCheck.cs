using Belfry.Access;
using Microsoft.Extensions.Diagnostics.HealthChecks;

namespace Belfry.Hosting;

/// <summary>Tells a load balancer whether to send clients here.</summary>
internal sealed class ReadinessCheck(Broker broker) : IHealthCheck
{
    public Task<HealthCheckResult> CheckHealthAsync(HealthCheckContext context, CancellationToken cancellationToken = default) =>
        Task.FromResult(broker.IsStopping ? HealthCheckResult.Unhealthy(Refusal.Stopping.Text) : HealthCheckResult.Healthy());
}
