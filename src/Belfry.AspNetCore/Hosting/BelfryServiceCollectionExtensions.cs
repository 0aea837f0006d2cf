using Belfry;
using Belfry.Access;
using Belfry.Bayeux;
using Belfry.Channels;
using Belfry.Engines;
using Belfry.Events;
using Belfry.Hooks;
using Belfry.Hosting;
using Belfry.Http;
using Belfry.Options;
using Belfry.Time;
using Belfry.Transport.Listening;
using Belfry.Transport.WebSockets;
using Microsoft.AspNetCore.Http.Json;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Microsoft.Extensions.Options;

namespace Microsoft.Extensions.DependencyInjection;

/// <summary>Adds Belfry to an application's services.</summary>
public static class BelfryServiceCollectionExtensions
{
    /// <summary>
    /// Adds the broker, <see cref="BelfryServer"/>, and a health check named <c>belfry</c> with the tag <c>ready</c>.
    /// On Linux, Belfry's event loops take the place of Kestrel's default socket transport, unless
    /// <see cref="BelfryOptions.Transport"/> says otherwise. No client may use a channel until the host opens it.
    /// </summary>
    public static BelfryBuilder AddBelfry(this IServiceCollection services, Action<BelfryOptions>? configure = null)
    {
        ArgumentNullException.ThrowIfNull(services);
        services.AddOptions<BelfryOptions>().Configure(configure ?? (_ => { }));
        if (services.All(service => service.ServiceType != typeof(Broker)))
        {
            AddBroker(services);
            AddDoors(services);
            services.AddHostedService<GracefulStop>();
            services.AddHealthChecks().AddCheck<ReadinessCheck>("belfry", tags: ["ready"]);
            ListenerFactory.Install(services);
        }

        return new BelfryBuilder(services);
    }

    private static void AddBroker(IServiceCollection services)
    {
        services.TryAddSingleton(TimeProvider.System);
        services
            .AddSingleton<IValidateOptions<BelfryOptions>, BelfryOptionsValidator>()
            .AddSingleton<AlarmClock>()
            .AddSingleton<Dispatcher>()
            .AddSingleton<IEngine, MemoryEngine>()
            .AddSingleton<AccessPolicy>()
            .AddSingleton<HookPipeline>()
            .AddSingleton<EventFeed>()
            .AddSingleton<Broker>()
            .AddSingleton(provider => new BelfryServer(
                provider.GetRequiredService<Broker>(), provider.GetRequiredService<IOptions<JsonOptions>>().Value.SerializerOptions));
    }

    private static void AddDoors(IServiceCollection services) => services
        .AddSingleton<WebSocketHost>()
        .AddSingleton<Callers>()
        .AddSingleton<Lanes>()
        .AddSingleton<BayeuxSessions>()
        .AddSingleton<BayeuxHooks>()
        .AddSingleton<BayeuxProtocol>()
        .AddSingleton<BayeuxEndpoint>();
}
