using Belfry.Engines;
using Belfry.Hosting;
using Belfry.Redis;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;

namespace Belfry;

/// <summary>Makes a Belfry server one node of a cluster.</summary>
public static class RedisBelfryBuilderExtensions
{
    /// <summary>Shares everything with the other nodes that use this Redis and prefix. Any request may then land on any of them.</summary>
    /// <param name="builder">What <c>AddBelfry()</c> gave.</param>
    /// <param name="address">See <see cref="RedisOptions.Address"/>.</param>
    /// <param name="configure">Sets the other options.</param>
    /// <exception cref="BelfryException">An option has a value that cannot work.</exception>
    public static BelfryBuilder UseRedis(this BelfryBuilder builder, string address, Action<RedisOptions>? configure = null)
    {
        ArgumentNullException.ThrowIfNull(builder);
        var options = new RedisOptions { Address = address };
        configure?.Invoke(options);
        return builder.UseRedis(options);
    }

    internal static BelfryBuilder UseRedis(this BelfryBuilder builder, RedisOptions options)
    {
        builder.Services
            .AddClustering()
            .AddSingleton(options)
            .AddSingleton(new RedisKeys(options.Prefix, RedisSettings.Of(options).DefaultDatabase ?? 0))
            .AddSingleton<RedisLink>()
            .AddSingleton<RedisLog>()
            .AddSingleton<ReplicaWait>()
            .AddSingleton<SeenPositions>()
            .AddSingleton<NodeHistory>()
            .AddSingleton<Verdicts>()
            .AddSingleton<EpochWatch>()
            .AddSingleton<WatchedMembers>()
            .AddSingleton<BreakNotices>()
            .AddSingleton<SpaceListener>()
            .AddSingleton<PubSubReader>()
            .AddSingleton<SyncMarkers>()
            .AddSingleton<Feeds>()
            .AddSingleton<CatchUpGate>()
            .AddSingleton<IOrderLog, RedisOrderLog>()
            .AddSingleton<Leases>()
            .AddSingleton<ISharedCounts, RedisCounts>()
            .AddSingleton<NodeRequests>()
            .AddSingleton<RedisMembers>()
            .AddSingleton<ICluster, RedisCluster>()
            .AddSingleton<IBrokerService, PresenceRepair>()
            .Replace(ServiceDescriptor.Singleton<IEngine, RedisEngine>());
        return builder;
    }
}
