using System.Text.Json.Nodes;
using Belfry.Api;
using Belfry.Http;

namespace Belfry.Hosting;

/// <summary>Writes the OpenAPI document from <see cref="ApiRoutes"/>, when it is asked for. It holds nothing in between.</summary>
internal static class OpenApiDocument
{
    public const string Path = "/openapi/v1.json";

    private const string Json = "application/json";
    private const string Text = "text/plain";

    public static Task SendAsync(HttpContext context, BelfryOptions options)
    {
        var here = (context.Request.PathBase + context.Request.Path).ToUriComponent().TrimEnd('/');
        using var components = typeof(OpenApiDocument).Assembly.GetManifestResourceStream("Belfry.Api.components.json")!;
        var document = new JsonObject
        {
            ["openapi"] = "3.1.0",
            ["info"] = new JsonObject { ["title"] = "Belfry", ["version"] = BelfryVersion.Text },
            ["servers"] = new JsonArray(new JsonObject { ["url"] = here.Length > Path.Length ? here[..^Path.Length] : "/" }),
            ["paths"] = Members(
                ApiRoutes.For(options), route => route.Path, route => new JsonObject { [route.Method.ToLowerInvariant()] = Operation(route) }),
            ["components"] = JsonNode.Parse(components),
        };

        context.Response.ForbidCaching();
        return context.Response.SendJsonAsync(json => document.WriteTo(json));
    }

    private static JsonObject Operation(ApiRoute route)
    {
        string[] schemes = route.Access switch
        {
            ApiAccess.Backend or ApiAccess.Publisher => ["apiKey", "apiKeyAsPassword"],
            ApiAccess.Client => ["token"],
            _ => [],
        };
        var operation = new JsonObject
        {
            ["operationId"] = route.Id,
            ["summary"] = route.Summary,
            ["tags"] = new JsonArray(JsonValue.Create(route.IsEpcp ? "epcp" : route.Path.Split('/')[1])),
            ["security"] = new JsonArray([.. schemes.Select(scheme => new JsonObject { [scheme] = new JsonArray() })]),
            ["parameters"] = new JsonArray([.. route.Parameters.Select(name => Reference("parameters", name))]),
            ["responses"] = new JsonObject
            {
                ["200"] = Response("Done", route.IsEpcp ? [(Json, route.Reply), (Text, "Line")] : [(Json, route.Reply)]),
                ["default"] = Response("Refused, with the cause", [route.IsEpcp ? (Text, "Line") : (Json, "Msg")]),
            },
        };
        if (route.Body is { } body)
        {
            (string, string)[] bodies = route switch
            {
                { IsEpcp: true } => [(Json, body)],
                { EndsInChannel: true } => [(Json, body), (Text, "Text")],
                _ => [(Json, body), ("application/vnd.api+json", body), ("application/x-www-form-urlencoded", body)],
            };
            operation["requestBody"] = new JsonObject { ["required"] = true, ["content"] = Content(bodies) };
        }

        return operation;
    }

    private static JsonObject Response(string description, (string, string)[] bodies) =>
        new() { ["description"] = description, ["content"] = Content(bodies) };

    private static JsonObject Content(IEnumerable<(string Type, string Schema)> bodies) =>
        Members(bodies, body => body.Type, body => new JsonObject { ["schema"] = Reference("schemas", body.Schema) });

    private static JsonObject Reference(string kind, string name) => new() { ["$ref"] = $"#/components/{kind}/{name}" };

    private static JsonObject Members<T>(IEnumerable<T> entries, Func<T, string> name, Func<T, JsonNode?> value) =>
        new(entries.Select(entry => KeyValuePair.Create(name(entry), value(entry))));
}
