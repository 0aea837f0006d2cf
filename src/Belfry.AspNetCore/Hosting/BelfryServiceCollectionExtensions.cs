using Belfry;
using Belfry.Access;
using Belfry.Authorizing;
using Belfry.Bayeux;
using Belfry.Configuration;
using Belfry.Contract;
using Belfry.Control;
using Belfry.Engines;
using Belfry.Events;
using Belfry.Hooks;
using Belfry.Hosting;
using Belfry.Http;
using Belfry.Presence;
using Belfry.Publishing;
using Belfry.Rooms;
using Belfry.Rpc;
using Belfry.Sessions;
using Belfry.SocketIo;
using Belfry.Streams;
using Belfry.Subscribing;
using Belfry.Telemetry;
using Belfry.Transport;
using Belfry.Transport.Listening;
using Belfry.Transport.WebSockets;
using Belfry.Webhooks;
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
        if (services.All(service => service.ServiceType != typeof(BrokerApi)))
        {
            AddBroker(services);
            AddDoors(services);
            AddSocketIo(services);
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
            .AddSingleton(provider => provider.GetRequiredService<IEngine>().Records)
            .AddMetrics()
            .AddSingleton<Totals>()
            .AddSingleton<Timings>()
            .AddBrokerService<Instruments>()
            .AddSingleton<AlarmClock>()
            .AddSingleton<NodeState>()
            .AddSingleton<SubscriptionIndex>()
            .AddSingleton<IDispatcher, Dispatcher>()
            .AddSingleton<NodeSubscriptions>()
            .AddSingleton<SessionLog>()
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
            .AddSingleton<PresenceWriter>()
            .AddBrokerService<PresenceTracker>()
            .AddSingleton<SessionAuthorizer>()
            .AddSingleton<HistoryReader>()
            .AddSingleton<Subscriber>()
            .AddSingleton<Publisher>()
            .AddSingleton<RpcMethods>()
            .AddBrokerService<RpcCalls>()
            .AddSingleton<BrokerApi>()
            .AddSingleton<AccessPolicy>()
            .AddSingleton<HookPipeline>()
            .AddSingleton<EventFeed>()
            .AddSingleton<ISessionObserver>(provider => provider.GetRequiredService<EventFeed>())
            .AddSingleton<ISessionObserver, PresenceObserver>()
            .AddSingleton<SessionRegistry>()
            .AddSingleton<ResumableSessions>()
            .AddSingleton<GroupClaims>()
            .AddSingleton(provider => new BelfryServer(
                provider.GetRequiredService<BrokerApi>(), provider.GetRequiredService<PresenceTracker>(), provider.GetRequiredService<EventFeed>(),
                provider.GetRequiredService<SessionControl>(), provider.GetRequiredService<GroupClaims>(),
                provider.GetRequiredService<IOptions<JsonOptions>>().Value.SerializerOptions));
    }

    internal static IServiceCollection AddBrokerService<T>(this IServiceCollection services)
        where T : class, IBrokerService => services.AddSingleton<T>().AddSingleton<IBrokerService>(provider => provider.GetRequiredService<T>());

    private static TransportSettings SettingsForTransport(BelfryOptions options) => new()
    {
        MayUseEventLoops = options.Transport == TransportMode.Auto,
        EventLoops = options.EventLoops,
        EventLoopPause = options.EventLoopPause,
        MayUseIoUring = options.MayUseIoUring,
        PingInterval = options.WebSocket.PingInterval,
        PingTimeout = options.WebSocket.PingTimeout,
        ShutdownTimeout = options.ShutdownTimeout,
        CompressesWebSockets = options.WebSocket.Compression,
        CompressesTcp = options.Tcp.Compression,
        MaxMessageBytes = options.Limits.MaxMessageBytes,
        TooBigText = Refusal.MessageTooBig(options.Limits).Text,
        StoppingText = Refusal.Stopping.Text,
    };

    private static void AddDoors(IServiceCollection services) => services
        .AddSingleton(provider => SettingsForTransport(provider.GetRequiredService<IOptions<BelfryOptions>>().Value))
        .AddSingleton<WebSocketHost>()
        .AddSingleton<StreamedResponses>()
        .AddSingleton<RequestGuard>()
        .AddSingleton<Callers>()
        .AddSingleton<Lanes>()
        .AddSingleton<RoomEndpoint>()
        .AddSingleton<StreamEndpoint>()
        .AddSingleton<PollEndpoint>()
        .AddSingleton<SocketEndpoint>()
        .AddSingleton<MatcherPolicy, SocketRoutePolicy>()
        .AddSingleton<BayeuxSessions>()
        .AddSingleton<IResumableProtocol>(provider => provider.GetRequiredService<BayeuxSessions>())
        .AddSingleton<BayeuxReplies>()
        .AddSingleton<BayeuxRelay>()
        .AddSingleton<BayeuxMeta>()
        .AddSingleton<BayeuxCalls>()
        .AddSingleton<BayeuxPublishing>()
        .AddSingleton<BayeuxProtocol>()
        .AddSingleton<TcpEndpoint>()
        .AddSingleton<BayeuxEndpoint>();

    private static void AddSocketIo(IServiceCollection services) => services
        .AddBrokerService<EngineHost>()
        .AddSingleton<SocketIoSessions>()
        .AddSingleton<IResumableProtocol>(provider => provider.GetRequiredService<SocketIoSessions>())
        .AddSingleton<Recovery>()
        .AddSingleton<Connecting>()
        .AddSingleton<ChannelEvents>()
        .AddSingleton<SocketIoProtocol>()
        .AddSingleton<ConnectionRouter>()
        .AddSingleton<SocketIoEndpoint>()
        .AddSingleton<SocketIoRoutes>()
        .AddBrokerService<ClientDirectory>()
        .AddSingleton<AppHost>()
        .AddSingleton(provider => new SocketIoServer(provider.GetRequiredService<AppHost>(), Packet.MainNamespace));
}
