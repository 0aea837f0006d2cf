using Belfry.Engines;

namespace Belfry.Sequencing;

/// <summary>Last ids that all nodes share, so that a publisher's items keep their order wherever each one lands.</summary>
internal sealed class ClusterLastIds(ICluster cluster) : ILastIds
{
    private static readonly TimeSpan s_lifetime = TimeSpan.FromMinutes(10);

    public async ValueTask<string?> GetAsync(string channel) => await cluster.RecallAsync("last-id" + channel);

    public async ValueTask SetAsync(string channel, string? id) => await cluster.RememberAsync("last-id" + channel, id, s_lifetime);
}
