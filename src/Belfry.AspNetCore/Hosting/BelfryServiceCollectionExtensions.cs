using Belfry;
using Belfry.Access;
using Belfry.Api;
using Belfry.Bayeux;
using Belfry.Channels;
using Belfry.Control;
using Belfry.Engines;
using Belfry.Events;
using Belfry.History;
using Belfry.Hooks;
using Belfry.Hosting;
using Belfry.Http;
using Belfry.Options;
using Belfry.Presence;
using Belfry.Publishing;
using Belfry.Rooms;
using Belfry.Rpc;
using Belfry.Sessions;
using Belfry.Sockets;
using Belfry.Streams;
using Belfry.Subscriptions;
using Belfry.Tcp;
using Belfry.Telemetry;
using Belfry.Time;
using Belfry.Transport.Listening;
using Belfry.Transport.WebSockets;
using Belfry.Webhooks;
using Microsoft.AspNetCore.Http.Json;
using Microsoft.AspNetCore.Routing;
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
            services.AddApi();
            services.AddHostedService<BelfryLifetime>();
            services.AddHealthChecks().AddCheck<ReadinessCheck>("belfry", tags: ["ready"]);
            ListenerFactory.Install(services);
        }

        return new BelfryBuilder(services);
    }

    private static void AddBroker(IServiceCollection services)
    {
        services.TryAddSingleton(TimeProvider.System);
        services.TryAddSingleton<IEngine, MemoryEngine>();
        services
            .AddSingleton<IValidateOptions<BelfryOptions>, BelfryOptionsValidator>()
            .AddMetrics()
            .AddSingleton<Totals>()
            .AddSingleton<Timings>()
            .AddBrokerService<Instruments>()
            .AddSingleton<AlarmClock>()
            .AddSingleton<Dispatcher>()
            .AddSingleton<RuleSet>()
            .AddSingleton<BackendClient>()
            .AddSingleton<BackendCallback>()
            .AddBrokerService<TokenSecrets>()
            .AddSingleton<TokenSignatures>()
            .AddSingleton<Revocations>()
            .AddSingleton<Authenticator>()
            .AddSingleton<ConnectionCaps>()
            .AddSingleton<StandingSubscriptions>()
            .AddBrokerService<WebhookService>()
            .AddSingleton<SeatWriter>()
            .AddBrokerService<Seats>()
            .AddSingleton<Admission>()
            .AddSingleton<HistoryReader>()
            .AddSingleton<Subscriber>()
            .AddSingleton<Publisher>()
            .AddSingleton<RpcMethods>()
            .AddBrokerService<RpcCalls>()
            .AddSingleton<Doorway>()
            .AddSingleton<AccessPolicy>()
            .AddSingleton<HookPipeline>()
            .AddSingleton<EventFeed>()
            .AddSingleton<Broker>()
            .AddSingleton(provider => new BelfryServer(
                provider.GetRequiredService<Doorway>(), provider.GetRequiredService<SessionControl>(),
                provider.GetRequiredService<IOptions<JsonOptions>>().Value.SerializerOptions));
    }

    internal static IServiceCollection AddBrokerService<T>(this IServiceCollection services)
        where T : class, IBrokerService => services.AddSingleton<T>().AddSingleton<IBrokerService>(provider => provider.GetRequiredService<T>());

    private static void AddDoors(IServiceCollection services) => services
        .AddSingleton<WebSocketHost>()
        .AddSingleton<Entrance>()
        .AddSingleton<Callers>()
        .AddSingleton<Lanes>()
        .AddSingleton<RoomEndpoint>()
        .AddSingleton<StreamEndpoint>()
        .AddSingleton<PollEndpoint>()
        .AddSingleton<SocketEndpoint>()
        .AddSingleton<MatcherPolicy, SocketRoutePolicy>()
        .AddSingleton<BayeuxSessions>()
        .AddSingleton<BayeuxHooks>()
        .AddSingleton<BayeuxCalls>()
        .AddSingleton<BayeuxPublishing>()
        .AddSingleton<BayeuxProtocol>()
        .AddSingleton<TcpDoor>()
        .AddSingleton<BayeuxEndpoint>();
}
