using Belfry.Contract;
using Belfry.Http;
using Belfry.Sequencing;
using Microsoft.Extensions.DependencyInjection.Extensions;

namespace Belfry.Hosting;

/// <summary>The parts that only a node of a cluster has. The engine that brings an <c>ICluster</c> adds them.</summary>
internal static class ClusterServices
{
    public static IServiceCollection AddClustering(this IServiceCollection services) => services
        .AddSingleton<IRequestRecords>(provider => provider.GetRequiredService<Callers>())
        .AddSingleton<SessionTransfer>()
        .AddSingleton<SessionLocator>()
        .AddSingleton<SessionMoves>()
        .AddSingleton<SessionRouter>()
        .AddSingleton<ClusterMembership>()
        .Replace(ServiceDescriptor.Singleton<ILastIds, ClusterLastIds>());
}
