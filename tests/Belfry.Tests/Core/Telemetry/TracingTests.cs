using System.Collections.Concurrent;
using System.Diagnostics;
using System.Text;
using Belfry.Tests.Core.Access;
using Belfry.Tests.Server;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.Core.Telemetry;

/// <summary>A listener turns tracing on for the whole process, so these run alone.</summary>
[CollectionDefinition(nameof(TracingTests), DisableParallelization = true)]
[Collection(nameof(TracingTests))]
public sealed class TracingTests : IDisposable
{
    private readonly ConcurrentQueue<Activity> _ended = new();
    private readonly ActivityListener _listener;
    private readonly ActivityTraceId _trace = ActivityTraceId.CreateRandom();
    private readonly ActivitySpanId _sender = ActivitySpanId.CreateRandom();

    public TracingTests() => ActivitySource.AddActivityListener(_listener = new ActivityListener
    {
        ShouldListenTo = source => source.Name == BelfryTelemetry.ActivitySourceName,
        Sample = (ref _) => ActivitySamplingResult.AllDataAndRecorded,
        ActivityStopped = _ended.Enqueue,
    });

    private string TraceParent => $"00-{_trace}-{_sender}-01";

    public void Dispose() => _listener.Dispose();

    [Theory]
    [ClassData(typeof(SocketsAndPolling))]
    public async Task A_publish_joins_its_senders_trace_through_the_hooks_the_callback_and_the_commit(Via via)
    {
        using var folder = new TemporaryFolder();
        await using var backend = await ScriptedBackend.StartAsync();
        Activity? seenByHook = null;
        await using var host = await TestHost.StartAsync(
            via.Carrier(),
            options: PlainDoors.Rules() + (options => options.Callback = new() { Url = backend.Url, Secret = "secret", Events = [CallbackEvent.Publish] }),
            belfry: belfry => belfry.UseSqlite(folder.Root).OnIncoming(async context =>
            {
                await Task.Yield();
                seenByHook = context.Channel == "/kept/a" ? Activity.Current : seenByHook;
            }));
        var client = await host.ClientAsync(via).JoinAsync("/kept/a");

        (await client.PublishWithAsync("/kept/a", 1, new { traceparent = TraceParent, tracestate = "shop=1" })).AssertSuccess();

        var (publish, hooks) = (await SpanAsync("belfry.publish"), await SpanAsync("belfry.hooks"));
        var (asked, commit) = (await SpanAsync("belfry.backend"), await SpanAsync("belfry.commit"));
        Assert.Equal((_sender, "/kept/a"), (publish.ParentSpanId, publish.GetTagItem("messaging.destination.name")));
        Assert.All([hooks, asked, commit], step => Assert.Equal(publish.SpanId, step.ParentSpanId));
        Assert.Same(hooks, seenByHook);
        Assert.Same(publish, _ended.Last(span => span.TraceId == _trace));
        var headers = Assert.Single(backend.Requests).Headers;
        Assert.Equal((asked.Id, "shop=1"), (headers["traceparent"], headers["tracestate"]));
        Assert.Equal(TraceParent, (await client.NextDeliveryAsync()).GetProperty("ext").Text("traceparent"));
    }

    [Theory]
    [InlineData("/publish/", """{"items":[{"channel":"a","formats":{"json-object":1}}]}""", "belfry.api")]
    [InlineData("/faye", """{"channel":"/a","data":1}""", "belfry.publish")]
    public async Task An_HTTP_request_joins_by_its_header(string path, string body, string name)
    {
        await using var host = await TestHost.StartAsync(options: options => options.ApiKey = "key");
        using var request = new HttpRequestMessage(HttpMethod.Post, path)
        {
            Content = new StringContent(body, Encoding.UTF8, "application/json"),
            Headers = { { "traceparent", TraceParent }, { "Authorization", "Bearer key" } },
        };

        using var response = await host.Http.SendAsync(request);

        Assert.Equal((await SpanAsync(name)).SpanId, (await SpanAsync("belfry.commit")).ParentSpanId);
    }

    [Theory]
    [InlineData(200, null)]
    [InlineData(500, "failed")]
    public async Task A_calls_span_lasts_until_its_backend_has_answered(int status, string? error)
    {
        await using var backend = await ScriptedBackend.StartAsync();
        backend.Answer("1", status);
        await using var host = await TestHost.StartAsync(options: options =>
            (options.Rpc.Url, options.Rpc.Secret, options.Rpc.Methods) = (backend.Url, "secret", [new() { Name = "add" }]));

        await (await host.SocketAsync().JoinAsync()).PublishWithAsync("/service/rpc/add", 1, new { traceparent = TraceParent });

        var (call, asked) = (await SpanAsync("belfry.call"), await SpanAsync("belfry.backend"));
        Assert.Equal([asked, call], _ended.Where(span => span.TraceId == _trace));
        Assert.Equal((call.SpanId, "add", error), (asked.ParentSpanId, call.GetTagItem("rpc.method"), call.GetTagItem("error.type")));
        Assert.Equal(asked.Id, Assert.Single(backend.Requests).Headers["traceparent"]);
    }

    [Fact]
    public async Task A_refusal_in_process_marks_a_span_under_the_callers_own()
    {
        await using var host = await TestHost.StartAsync();
        using var own = new Activity("checkout").SetParentId(TraceParent).Start();

        await Assert.ThrowsAsync<BelfryException>(() => host.Server.PublishAsync("/a/*", 1).AsTask());

        var publish = await SpanAsync("belfry.publish");
        Assert.Equal((own.SpanId, ActivityStatusCode.Error, "invalid"), (publish.ParentSpanId, publish.Status, publish.GetTagItem("error.type")));
        Assert.Same(own, Activity.Current);
    }

    [Theory]
    [ClassData(typeof(BothCarriers))]
    public async Task A_sockets_messages_inherit_no_trace_from_its_opening_or_from_each_other(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);
        var client = await host.SocketAsync(("traceparent", TraceParent)).JoinAsync();
        using var room = await RoomClient.OpenAsync(host, "/ws/room", ("traceparent", TraceParent));

        await client.PublishWithAsync("/traced", 1, new { traceparent = TraceParent });
        await client.PublishAsync("/plain", "1");
        (await client.PublishWithAsync("/garbled", 1, new { traceparent = "00-nonsense", tracestate = 7 })).AssertSuccess();
        await room.SendAsync("1");

        await Deadline.UntilAsync(() => _ended.Count(span => span.OperationName == "belfry.publish") == 4);
        Assert.Equal(
            ["/garbled", "/plain", "/room"],
            _ended.Where(span => span is { OperationName: "belfry.publish", ParentId: null })
                .Select(span => (string?)span.GetTagItem("messaging.destination.name")).Order());
    }

    private async Task<Activity> SpanAsync(string name)
    {
        await Deadline.UntilAsync(() => _ended.Any(IsIt), $"a span named {name}");
        return _ended.Single(IsIt);

        bool IsIt(Activity span) => span.TraceId == _trace && span.OperationName == name;
    }
}
