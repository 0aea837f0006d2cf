using Belfry.Epcp;
using Microsoft.Extensions.DependencyInjection;
using static Belfry.Api.ApiAccess;

namespace Belfry.Api;

/// <summary>The one table from which the routes are mapped and the OpenAPI document is written.</summary>
internal static class ApiRoutes
{
    public static IEnumerable<ApiRoute> For(BelfryOptions options) => All().Where(route => route.Access != Visitor || options.Accounts.Enabled);

    private static ApiRoute[] All() =>
    [
        new("publish", "POST", "/publish/", Publisher, "Publish EPCP items, all or none",
            (services, context) => services.GetRequiredService<EpcpEndpoint>().PublishAsync(context))
            { Parameters = ["idempotencyKey"], Body = "Items", Reply = "Published" },
        new("publishInRealm", "POST", "/realm/{realm}/publish/", Publisher, "The same, at Fanout Cloud's address",
            (services, context) => services.GetRequiredService<EpcpEndpoint>().PublishAsync(context))
            { Parameters = ["realm", "idempotencyKey"], Body = "Items", Reply = "Published" },
    ];
}
