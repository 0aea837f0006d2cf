using System.Runtime.CompilerServices;
using Belfry.Engines;
using Belfry.Redis;
using Microsoft.Extensions.Options;

namespace Belfry.Server.Hosting;

/// <summary>
/// Redis in place of the data folder, with the API key that all nodes share if none is configured. Redis's types appear
/// only in the bodies of these methods, so that a server without it never loads its assemblies.
/// </summary>
internal sealed class SharedStorage(IServiceProvider services, IEngine engine, ICluster cluster, IOptions<BelfryOptions> options) : IBrokerService
{
    private const string Set = "server", Key = "api-key";

    public string Place => services.GetRequiredService<RedisLink>().Place;

    public string Node => cluster.Self;

    /// <summary>False if the API key was configured.</summary>
    public bool HoldsKey { get; private set; }

    /// <summary>The API key, if this start made it.</summary>
    public string? NewKey { get; private set; }

    /// <summary>What shows the key to someone who has missed it.</summary>
    public string KeyCommand => $"HGET {services.GetRequiredService<RedisKeys>().Records(Set)} {Key}";

    [MethodImpl(MethodImplOptions.NoInlining)]
    public static string[] Problems(RedisOptions redis)
    {
        try
        {
            RedisSettings.Of(redis);
            return [];
        }
        catch (BelfryException refusal)
        {
            return [refusal.Message];
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    public static IReadOnlyList<string> Warnings(RedisOptions redis) => RedisSettings.Warnings(redis);

    [MethodImpl(MethodImplOptions.NoInlining)]
    public static void AddTo(BelfryBuilder belfry, RedisOptions redis) => belfry.UseRedis(redis).Services
        .AddSingleton<SharedStorage>()
        .AddSingleton<IBrokerService>(provider => provider.GetRequiredService<SharedStorage>());

    public async Task StartAsync(CancellationToken cancellationToken)
    {
        if (options.Value.ApiKey is null)
        {
            var made = Secrets.Generate();
            await ShareAsync(made);
            (HoldsKey, NewKey) = (true, options.Value.ApiKey == made ? made : null);

            // If Redis has lost it, the next node to start would make another.
            cluster.OnRejoin(() => ShareAsync(options.Value.ApiKey!));
        }
    }

    private async Task ShareAsync(string offered)
    {
        var key = await engine.Records.AddAsync(Set, Key, offered) ? offered : await engine.Records.GetAsync(Set, Key) ?? offered;
        options.Value.ApiKey = Secrets.AreSameKey(key, options.Value.Tokens.Secret)
            ? throw new BelfryException("the API key in Redis must differ from tokens.secret, or any user's token would pass for it.")
            : key;
    }
}
