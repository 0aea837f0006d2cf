using System.Text.Json;
using Belfry.Tests.Support;
using Json.Schema;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.OpenApi;
using static Belfry.Tests.AspNetCore.Api.ApiCalls;

namespace Belfry.Tests.AspNetCore.Api;

public sealed class OpenApiTests
{
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task The_document_is_valid_and_lists_exactly_the_mapped_routes(bool accounts)
    {
        await using var host = await StartAsync(options: options => options.Accounts.Enabled = accounts, app: app => app.MapBelfry("/live"));

        var (document, diagnostic) = OpenApiDocument.Parse(
            (await host.CallAsync("GET /live/openapi/v1.json", null, NoKey)).AssertOk().Text, "json");

        Assert.Empty(diagnostic!.Errors.Concat(diagnostic.Warnings));
        Assert.Equal("/live", Assert.Single(document!.Servers!).Url);
        var mapped = host.Services.GetRequiredService<EndpointDataSource>().Endpoints.OfType<RouteEndpoint>()
            .Select(endpoint => endpoint.RoutePattern.RawText!["/live".Length..].Replace("**belfryChannel", "channel"))
            .Where(path => path.Split('/')[1] is "publish" or "realm" or "control" or "auth");
        Assert.Equal(mapped.Order(), document.Paths.Keys.Order());
        Assert.Equal(accounts, document.Paths.ContainsKey("/auth/login"));
        foreach (var (path, item) in document.Paths)
        {
            var (method, operation) = Assert.Single(item.Operations!);
            Assert.All(operation.Parameters ?? [], parameter => Assert.NotNull(parameter.Name));
            Assert.All(operation.RequestBody?.Content?.Values ?? [], body => Assert.NotNull(body.Schema!.Type));
            Assert.All(operation.Responses!.Values.SelectMany(response => response.Content!.Values), body => Assert.NotNull(body.Schema!.Type));

            // With no credentials and no body, a route that is really there answers 401 exactly if it says that it needs some.
            var status = (await host.CallAsync($"{method} /live{path}", "{}", NoKey)).Status;
            Assert.True(operation.Security?.Count > 0 ? status == 401 : status is 200 or 400, $"{path}: {status}");
        }
    }

    [Fact]
    public async Task Real_requests_and_replies_fit_their_schemas()
    {
        await using var host = await StartAsync(options: options =>
            (options.Accounts.Enabled, options.Channels) = (true, [OpenRule("/**", history: 5, presence: true)]));
        await host.JoinAsAsync(7, "/a");
        await host.SocketAsync().JoinAsync("/a");
        var document = (await host.CallAsync("GET /openapi/v1.json")).Json;
        const string Resource = """{"data":{"type":"room","id":1}}""", Login = """{"username":"al","password":"long enough"}""";
        var batch = Items("""{"channel":"a","id":null,"json-object":1,"http-response":{"code":"200","headers":[["A","b"]]}}""");
        Dictionary<string, (string Query, string? Body)> samples = new()
        {
            ["/publish/{channel}"] = ("", """{"any":"JSON"}"""),
            ["/publish/"] = ("", batch),
            ["/realm/{realm}/publish/"] = ("", batch),
            ["/control/notify"] = ("method=channels:a", """{"event":"e","attributes":{}}"""),
            ["/control/subscription/subscribe"] = ("method=users:7", Resource),
            ["/control/subscription/unsubscribe"] = ("method=users:7", Resource),
            ["/control/disconnect"] = ("userId=8", null),
            ["/control/revoke"] = ("userId=8", null),
            ["/control/search/subscriptions"] = ("userId=7", null),
            ["/control/search/participants"] = ("channel=a", null),
            ["/control/history"] = ("channel=a", null),
            ["/control/presence"] = ("channel=a", null),
            ["/auth/renew"] = ("", """{"previous":"old"}"""),
            ["/auth/update-jwt-secret"] = ("", """{"secret":"new","keepOldFor":"1h"}"""),
            ["/auth/register"] = ("", Login),
            ["/auth/login"] = ("", Login),
        };

        foreach (var path in document.GetProperty("paths").EnumerateObject())
        {
            var (operation, (query, body)) = (path.Value.EnumerateObject().Single(), samples.GetValueOrDefault(path.Name));
            var credential = Bearer(operation.Value.Raw("security").Contains("token") ? Token(new { sub = 7 }) : Key);
            var reply = await host.CallAsync(
                $"{operation.Name.ToUpperInvariant()} {path.Name}?{query}", body, credential, ("Accept", "application/json"));
            AssertFits(operation.Value.GetProperty("responses").GetProperty("200"), reply.AssertOk().Json);
            Assert.Equal(body is not null, operation.Value.TryGetProperty("requestBody", out var described));
            if (body is not null)
            {
                AssertFits(described, Wire.Parse(body));
            }
        }

        void AssertFits(JsonElement described, JsonElement value)
        {
            var reference = described.GetProperty("content").GetProperty("application/json").GetProperty("schema").Raw("$ref");
            var schema = $$"""{"$ref":{{reference}},"$defs":{{document.GetProperty("components").Raw("schemas")}}}""";
            Assert.True(JsonSchema.FromText(schema.Replace("components/schemas", "$defs")).Evaluate(value).IsValid, $"{reference}: {value}");
        }
    }
}
