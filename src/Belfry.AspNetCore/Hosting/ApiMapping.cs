using Belfry.Accounts;
using Belfry.Api;
using Belfry.Control;
using Belfry.Epcp;
using Belfry.Http;
using Belfry.Publish;
using Belfry.Sequencing;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Routing.Constraints;
using Microsoft.AspNetCore.Routing.Patterns;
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
        foreach (var route in ApiRoutes.For(options))
        {
            (route.EndsInChannel ? endpoints.MapWithChannel(route, options) : endpoints.Map(route.Path, endpoints.HandlerOf(route))).WithMetadata(route);
        }

        // A host's own document, at ASP.NET Core's usual route, comes first.
        endpoints.MapGet(OpenApiDocument.Path, context => OpenApiDocument.SendAsync(context, options)).WithOrder(1);
    }

    /// <summary>Tells a request to <c>/publish/{channel}</c> that its method is wrong. Only for a host with no files of its own there.</summary>
    public static void MapWrongMethods(this IEndpointRouteBuilder endpoints, BelfryOptions options)
    {
        foreach (var route in ApiRoutes.For(options).Where(route => route.EndsInChannel))
        {
            endpoints.Map(PatternOf(route), endpoints.HandlerOf(route)).WithOrder(int.MaxValue);
        }
    }

    // A host may have pages and controllers of its own under such a path, so this gives way to all but its fallback. It must
    // not give way to Bayeux at the root, which takes every path.
    private static IEndpointConventionBuilder MapWithChannel(this IEndpointRouteBuilder endpoints, ApiRoute route, BelfryOptions options)
    {
        // With MapMethods, routing would answer other methods with 405, and so hide the host's static files.
        var methods = new RouteValueDictionary { ["httpMethod"] = new HttpMethodRouteConstraint(route.Method, HttpMethods.Options) };
        return endpoints.Map(RoutePatternFactory.Parse(PatternOf(route), defaults: null, methods), endpoints.HandlerOf(route))
            .WithOrder(options.Bayeux.Mounts.Contains("/") ? 0 : int.MaxValue - 1);
    }

    private static string PatternOf(ApiRoute route) => route.Path.Replace("{channel}", $"{{**{PathNames.Parameter}}}");

    private static RequestDelegate HandlerOf(this IEndpointRouteBuilder endpoints, ApiRoute route)
    {
        var services = endpoints.ServiceProvider;
        return context => services.GetRequiredService<ApiGuard>().HandleAsync(route, context);
    }
}
