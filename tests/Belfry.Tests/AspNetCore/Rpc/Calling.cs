using System.Text.Json;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.Rpc;

internal sealed record Sum(int A, int B);

internal static class Calling
{
    public static Task<TestHost> HostAsync(
        Action<WebApplication> methods, Action<BelfryOptions>? options = null, Action<BelfryBuilder>? belfry = null,
        FakeTimeProvider? time = null, TransportMode carrier = TransportMode.Auto, bool open = true) =>
        TestHost.StartAsync(carrier, time, options, belfry, open: open, app: app =>
        {
            app.MapBelfry();
            methods(app);
        });

    public static string CallMessage(this BayeuxClient client, string method, string data = "null", int id = 1) =>
        $$"""{"channel":"{{$"/service/rpc/{method}".TrimEnd('/')}}","clientId":"{{client.Id}}","id":{{id}},"data":{{data}}}""";

    public static Task<JsonElement> InvokeAsync(this BayeuxClient client, string method, string data = "null") =>
        client.CallAsync(client.CallMessage(method, data));

    public static async Task<string> ResultAsync(this BayeuxClient client, string method, string data = "null") =>
        (await client.InvokeAsync(method, data)).AssertSuccess().Raw("data");

    /// <summary>A batch of calls whose ids and data count from zero.</summary>
    public static string Numbered(this BayeuxClient client, string method, int count) =>
        $"[{string.Join(',', Enumerable.Range(0, count).Select(number => client.CallMessage(method, $"{number}", number)))}]";
}
