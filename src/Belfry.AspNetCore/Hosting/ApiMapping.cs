using Belfry.Accounts;
using Belfry.Api;
using Belfry.Control;
using Belfry.Epcp;
using Belfry.Sequencing;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection.Extensions;

namespace Belfry.Hosting;

/// <summary>Adds and maps EPCP, the control API and the accounts.</summary>
internal static class ApiMapping
{
    public static void AddApi(this IServiceCollection services)
    {
        services.TryAddSingleton<ILastIds, MemoryLastIds>();
        services
            .AddBrokerService<Sequencer>()
            .AddBrokerService<SessionDirectory>()
            .AddBrokerService<SubscriptionControl>()
            .AddSingleton<Enforcer>()
            .AddBrokerService<Orders>()
            .AddBrokerService<SessionControl>()
            .AddSingleton<IStartupFilter, DoubledSlash>()
            .AddSingleton<ApiGuard>()
            .AddSingleton<ApiKey>()
            .AddSingleton<TrustedPublishers>()
            .AddSingleton<BackendBatches>()
            .AddSingleton<EpcpEndpoint>()
            .AddSingleton<NotifyEndpoint>()
            .AddSingleton<CommandEndpoints>()
            .AddSingleton<SearchEndpoints>()
            .AddSingleton<ChannelEndpoints>()
            .AddSingleton<TokenEndpoints>()
            .AddSingleton<AccountStore>()
            .AddSingleton<Passwords>()
            .AddSingleton<LoginThrottle>()
            .AddSingleton<AccountEndpoints>();
    }

    public static void MapApi(this IEndpointRouteBuilder endpoints, BelfryOptions options)
    {
        // Plain request delegates: binding a handler's parameters would be compiled at the first request of any kind. They
        // take every method, so that a host's own MapPost on the same path wins instead of being ambiguous.
        var services = endpoints.ServiceProvider;
        foreach (var route in ApiRoutes.For(options))
        {
            endpoints.Map(route.Path, context => services.GetRequiredService<ApiGuard>().HandleAsync(route, context)).WithMetadata(route);
        }

        // A host's own document, at ASP.NET Core's usual route, comes first.
        endpoints.MapGet(OpenApiDocument.Path, context => OpenApiDocument.SendAsync(context, options)).WithOrder(1);
    }
}
