using Belfry.Bayeux;
using Belfry.Sequencing;
using Belfry.Sessions;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;

namespace Belfry.Hosting;

/// <summary>The parts that only a node of a cluster has. The engine that brings an <c>ICluster</c> adds them.</summary>
internal static class ClusterServices
{
    public static IServiceCollection AddClustering(this IServiceCollection services) => services
        .AddSingleton<SessionTransfer>()
        .AddSingleton<SessionLocator>()
        .AddSingleton<SessionMoves>()
        .AddSingleton<BayeuxRouter>()
        .AddSingleton<ClusterMembership>()
        .Replace(ServiceDescriptor.Singleton<ILastIds, ClusterLastIds>());
}
