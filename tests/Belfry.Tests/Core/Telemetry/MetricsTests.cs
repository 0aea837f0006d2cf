using System.Text.RegularExpressions;
using Belfry.Tests.Core.Access;
using Belfry.Tests.Server;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;

namespace Belfry.Tests.Core.Telemetry;

public sealed partial class MetricsTests
{
    [Fact]
    public async Task A_listener_that_comes_late_reads_the_totals_since_the_start()
    {
        await using var host = await TestHost.StartAsync(options: PlainDoors.Rules());
        await using var inProcess = await host.Server.SubscribeAsync<int>("/seen/unused");
        var (socket, poller) = (await host.SocketAsync().JoinAsync("/open/a", "/open/*"), await host.Poller().JoinAsync("/open/a"));
        var picky = await host.SocketAsync().JoinAsync();
        (await picky.SubscribeWithAsync("/open/a", new { filter = new { n = new[] { 1 } } })).AssertSuccess();
        using var room = await RoomClient.OpenAsync(host, "/ws/open/a?echo=false");

        await room.SendAsync("""{"n":1}""", """{"n":2}""", """{"n":3}""");
        await socket.NextDataAsync(3);
        (await socket.PublishWithAsync("/open/nobody/hears", 1, new { key = "once" })).AssertSuccess();
        (await socket.PublishWithAsync("/open/nobody/hears", 1, new { key = "once" })).AssertSuccess();
        await poller.NextDataAsync(3);
        (await poller.DisconnectAsync()).AssertSuccess();

        using var readings = new Readings(host.Services);
        await readings.ExpectAsync(
            ("belfry.connections door=bayeux", 2), ("belfry.connections door=ws", 1), ("belfry.connections door=in-process", -1),
            ("belfry.connections.opened door=bayeux", 3), ("belfry.connections.ended cause=left", 1),
            ("belfry.messages.in", 4), ("belfry.messages.out", 3 + 3 + 1), ("belfry.subscriptions", 5), ("belfry.channels", 3),
            ("belfry.engine.up", 1), ("belfry.cluster.nodes", 1));
    }

    [Fact]
    public async Task Storing_replays_and_gaps_are_counted()
    {
        using var folder = new TemporaryFolder();
        await using var host = await TestHost.StartAsync(options: PlainDoors.Rules(kept: 2), belfry: belfry => belfry.UseSqlite(folder.Root));
        using var readings = new Readings(host.Services);
        var first = await host.PushAsync("/kept/a", "1");
        var commits = readings.Now["belfry.storage.commits"];
        foreach (var data in "234")
        {
            await host.PushAsync("/kept/a", $"{data}");
        }

        var client = await host.SocketAsync().JoinAsync();
        (await client.SubscribeWithAsync("/kept/a", new { since = first })).AssertSuccess();

        await readings.ExpectAsync(
            ("belfry.storage.writes outcome=ok", 4), ("belfry.storage.duration outcome=ok", 4), ("belfry.storage.commits", commits + 3),
            ("belfry.gaps cause=history", 1), ("belfry.messages.out", 2));
    }

    [Fact]
    public async Task Each_door_counts_a_refusal_once_and_no_label_repeats_what_a_client_sent()
    {
        await using var host = await TestHost.StartAsync(options: PlainDoors.Rules());
        var client = await host.SocketAsync().JoinAsync();

        Assert.False((await client.PublishAsync("/chosen", "1")).Succeeded());
        Assert.False((await client.PublishAsync("/service/rpc/chosen", "1")).Succeeded());
        Assert.False((await host.Poller().CallAsync("""{"channel":"/meta/subscribe","clientId":"chosen","subscription":"/open/a"}""")).Succeeded());
        using var stream = await host.Http.GetAsync("/sse/chosen");
        using var api = await host.Http.PostAsync("/publish/", new StringContent("{}"));
        using var closed = await RoomClient.OpenAsync(host, "/ws/chosen");
        using var readOnly = await RoomClient.OpenAsync(host, "/ws/other/a");
        await readOnly.SendAsync("1");

        using var readings = new Readings(host.Services);
        await readings.ExpectAsync(
            ("belfry.refusals cause=forbidden", 4), ("belfry.refusals cause=not_found", 1), ("belfry.refusals cause=unknown_session", 1),
            ("belfry.refusals cause=unauthenticated", 1), ("belfry.refusals cause=invalid", 0));
        Assert.DoesNotContain(readings.Now.Keys, series => series.Contains("chosen"));
    }

    [Fact]
    public async Task Hooks_and_calls_have_their_times_and_failures()
    {
        await using var host = await TestHost.StartAsync(
            belfry: belfry => belfry.OnIncoming(context => context.Channel == "/bad" ? throw new InvalidOperationException() : default),
            app: app =>
            {
                app.MapBelfry();
                app.MapRpc("divide", (int n) => 100 / n);
            });
        host.Logs.ExpectError("failed");
        var client = await host.SocketAsync().JoinAsync();
        using var readings = new Readings(host.Services);

        await client.PublishAsync("/bad", "1");
        (await client.PublishAsync("/service/rpc/divide", "2")).AssertSuccess();
        await client.PublishAsync("/service/rpc/divide", "0");

        await readings.ExpectAsync(
            ("belfry.hook.failures direction=incoming", 1), ("belfry.hook.duration direction=incoming", 3),
            ("belfry.rpc.calls method=divide outcome=ok", 1), ("belfry.rpc.calls method=divide outcome=failed", 1),
            ("belfry.rpc.duration method=divide", 2));
    }

    [Fact]
    public async Task Webhooks_that_the_backend_does_not_take_show_as_a_backlog()
    {
        await using var backend = await ScriptedBackend.StartAsync();
        backend.Answer("", status: 500);
        var time = new Microsoft.Extensions.Time.Testing.FakeTimeProvider();
        await using var host = await TestHost.StartAsync(time: time, options: options =>
            (options.Webhooks.Url, options.Webhooks.Secret, options.Webhooks.Events) = (backend.Url, "secret", [BelfryEventType.Connect]));
        using var readings = new Readings(host.Services);

        await host.SocketAsync().JoinAsync();
        await host.SocketAsync().JoinAsync();
        await readings.ExpectAsync(("belfry.webhooks.pending", 2), ("belfry.backend.requests purpose=webhook outcome=failed", 1));

        backend.Answer("");
        await Deadline.UntilAsync(() => host.Logs.Entries.Any(entry => entry.Message.StartsWith("A webhook was not taken", StringComparison.Ordinal)));
        time.Advance(TimeSpan.FromSeconds(1));
        await readings.ExpectAsync(("belfry.webhooks.pending", 0), ("belfry.webhooks.pending.size", 0), ("belfry.webhooks.dropped", 0));
    }

    [Fact]
    public async Task A_slow_client_shows_in_the_queues_and_is_then_counted_and_logged_with_its_user_and_channel()
    {
        await using var host = await TestHost.StartAsync(options: options =>
            (options.Tokens.Secret, options.Limits.MaxMessageBytes, options.Limits.MaxQueueBytes) = (TestTokens.Secret, 10_000, 50_000));
        (await (await host.SignInAsync(TestTokens.For("user\n\u202E7"))).SubscribeAsync("/prices")).AssertSuccess();
        using var readings = new Readings(host.Services);
        var data = $"\"{new string('x', 9000)}\"";

        await host.PushAsync("/prices", data);
        await Deadline.UntilAsync(() => readings.Now["belfry.queued"] > data.Length);
        for (var i = 0; i < 6; i++)
        {
            await host.PushAsync("/prices", data);
        }

        await readings.ExpectAsync(("belfry.connections.ended cause=too_slow", 1), ("belfry.connections door=bayeux", 0), ("belfry.queued", 0));
        await Deadline.UntilAsync(() => host.Logs.Entries.Any(entry => entry.Message.Contains(@"of user user\u000A\u202E7 was ended at a message on /prices")));
    }

    [Fact]
    public async Task The_manual_lists_every_instrument_and_every_cause()
    {
        await using var host = await TestHost.StartAsync();
        using var readings = new Readings(host.Services);
        var page = await File.ReadAllTextAsync(Repository.PathOf("docs/operations.md"));
        var metrics = page[page.IndexOf("## Metrics", StringComparison.Ordinal)..page.IndexOf("## Traces", StringComparison.Ordinal)];

        Assert.Equal(readings.Instruments.Order(), TableRow().Matches(metrics).Select(row => row.Groups[1].Value).Order());
        Assert.All(readings.Now.Keys.Where(series => series.Contains('=')), series => Assert.Contains($"`{series.Split('=')[1]}`", metrics));
        Assert.Equal(
            Enum.GetNames<EndCause>().Select(System.Text.Json.JsonNamingPolicy.SnakeCaseLower.ConvertName).Order(),
            readings.Now.Keys.Where(series => series.Contains(".ended ")).Select(series => series.Split('=')[1]).Order());
    }

    [GeneratedRegex(@"^\| `(belfry\.[a-z.]+)`", RegexOptions.Multiline)]
    private static partial Regex TableRow();
}
