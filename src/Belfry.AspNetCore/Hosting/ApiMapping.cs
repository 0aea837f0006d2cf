using Belfry.Accounts;
using Belfry.Api;
using Belfry.Control;
using Belfry.Epcp;
using Belfry.Publish;
using Belfry.Sequencing;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection.Extensions;

namespace Belfry.Hosting;

/// <summary>Adds and maps publishing over HTTP, the control API and the accounts.</summary>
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
            .AddSingleton<PublishEndpoint>()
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
            RequestDelegate handle = context => services.GetRequiredService<ApiGuard>().HandleAsync(route, context);
            (route.EndsInChannel ? endpoints.MapWithChannel(route, handle, options) : endpoints.Map(route.Path, handle)).WithMetadata(route);
        }

        // A host's own document, at ASP.NET Core's usual route, comes first.
        endpoints.MapGet(OpenApiDocument.Path, context => OpenApiDocument.SendAsync(context, options)).WithOrder(1);
    }

    // A host may have pages and controllers of its own under such a path, so this gives way to all but its fallback. It must
    // not give way to Bayeux at the root, which takes every path.
    private static IEndpointConventionBuilder MapWithChannel(
        this IEndpointRouteBuilder endpoints, ApiRoute route, RequestDelegate handle, BelfryOptions options) => endpoints
        .MapMethods(route.Path.Replace("{channel}", $"{{**{PublishEndpoint.ChannelParameter}}}"), [route.Method, HttpMethods.Options], handle)
        .WithOrder(options.Bayeux.Mounts.Contains("/") ? 0 : int.MaxValue - 1);
}
