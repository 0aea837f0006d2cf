using System.Net;
using System.Text;
using System.Text.Json;
using Belfry.Tests.Support;

namespace Belfry.Tests.Server.Telemetry;

public sealed class ExportTests : IDisposable
{
    // In hex these are the letters "the-senders-id!!", which can be looked for in an export.
    private const string TraceParent = "00-7468652d73656e646572732d69642121-00f067aa0ba902b7-01";

    private readonly TemporaryFolder _folder = new();
    private readonly HttpClient _http = new(new SocketsHttpHandler { UseProxy = false }) { Timeout = BelfryProcess.Patience };

    public void Dispose()
    {
        _http.Dispose();
        _folder.Dispose();
    }

    [Fact]
    public async Task The_first_scrape_with_the_key_loads_OpenTelemetry_and_has_all_that_came_before()
    {
        await using var server = await BelfryProcess.ServeAsync(_folder, ["--api-key", "the-key"], ("OTEL_SDK_DISABLED", "true"));
        var metrics = new Uri(server.Url, "/metrics");
        using var subscriber = new FayeSocket();
        await subscriber.SubscribeAsync(server.Url, "/news");
        Assert.Null(await _http.TryPublishAsync(server.Url, "/news", "one"));
        Assert.Null(await _http.TryPublishAsync(server.Url, "/unheard", "two"));
        await subscriber.NextDataAsync();

        using var refused = await _http.GetAsync(metrics);
        Assert.Equal(HttpStatusCode.Unauthorized, refused.StatusCode);
        Assert.DoesNotContain("OpenTelemetry", await File.ReadAllTextAsync($"/proc/{server.Id}/maps"));

        _http.DefaultRequestHeaders.Authorization = new("Bearer", "the-key");
        var lines = (await _http.GetStringAsync(metrics)).Replace("{}", "").Split('\n');
        Assert.Contains("OpenTelemetry", await File.ReadAllTextAsync($"/proc/{server.Id}/maps"));
        Assert.All(
            ["belfry_connections{door=\"bayeux\"} 1", "belfry_messages_in_total 2", "belfry_messages_out_total 1", "belfry_engine_up 1",
                "belfry_refusals_total{cause=\"unauthenticated\"} 1", "# TYPE dotnet_process_memory_working_set_bytes gauge"],
            line => Assert.Contains(line, lines));
    }

    [Fact]
    public async Task Keys_turn_on_export_over_HTTP_an_open_route_and_JSON_logs_that_tell_of_a_failing_collector()
    {
        await using var collector = await Collector.StartAsync();
        _folder.Write("belfry.json", $$"""
            {
              "logFormat": "json",
              "metrics": { "open": true },
              "otlp": { "endpoint": "{{collector.Url}}/otlp", "headers": "x-key=hush", "interval": "100ms", "traceRatio": 0 }
            }
            """);
        await using var server = await BelfryProcess.ServeAsync(
            _folder, null, ("OTEL_BSP_SCHEDULE_DELAY", "50"), ("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT", $"{collector.Url}/spans"));

        Assert.Null(await _http.TryPublishAsync(server.Url, "/unsampled", "one"));
        await PublishTracedAsync(server);
        await Deadline.UntilAsync(() => collector.Has("/spans", "the-senders-id!!", "belfry.publish", "/sampled"));
        await Deadline.UntilAsync(() => collector.Has("/otlp/v1/metrics", "belfry.messages.in", "dotnet.process.memory.working_set"));
        Assert.False(collector.Has("/spans", "/unsampled"));
        Assert.All(collector.Exports, export => Assert.Equal("hush", export.Key));
        Assert.Matches("(?m)^belfry_messages_in_total({})? 2$", await _http.GetStringAsync(new Uri(server.Url, "/metrics")));

        collector.Status = 401;
        var sent = collector.Exports.Count;
        await Deadline.UntilAsync(() => collector.Exports.Count > sent + 2);
        await server.SignalAsync("TERM");
        var (exitCode, output, _) = await server.WaitForExitAsync();

        Assert.Equal(0, exitCode);
        var entries = output.Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => JsonDocument.Parse(line).RootElement).ToList();
        Assert.Contains(entries, entry => entry.Text("Message")!.StartsWith("Telemetry could not be sent", StringComparison.Ordinal));
        Assert.DoesNotContain("hush", output);
    }

    [Fact]
    public async Task The_standard_variables_turn_on_export_over_gRPC_and_a_stop_sends_what_is_left()
    {
        await using var collector = await Collector.StartAsync(grpc: true);
        await using var server = await BelfryProcess.ServeAsync(
            _folder, null, ("OTEL_EXPORTER_OTLP_ENDPOINT", collector.Url),
            ("OTEL_EXPORTER_OTLP_PROTOCOL", "grpc"), ("OTEL_SERVICE_NAME", "shop-push"), ("OTEL_METRICS_EXPORTER", "none"),
            ("OTEL_BSP_SCHEDULE_DELAY", "600000"));
        await PublishTracedAsync(server);

        await server.SignalAsync("TERM");

        Assert.DoesNotContain("could not be sent", (await server.WaitForExitAsync()).Output);
        Assert.True(collector.Has("TraceService/Export", "the-senders-id!!", "shop-push"));
        Assert.All(collector.Exports, export => Assert.Contains("TraceService", export.Path));
    }

    private async Task PublishTracedAsync(BelfryProcess server)
    {
        using var request = new HttpRequestMessage(HttpMethod.Post, server.Url)
        {
            Content = new StringContent("""{"channel":"/sampled","data":1}""", Encoding.UTF8, "application/json"),
            Headers = { { "traceparent", TraceParent } },
        };
        using var response = await _http.SendAsync(request);
        response.EnsureSuccessStatusCode();
    }
}
