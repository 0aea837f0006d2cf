using Belfry.Client;
using Belfry.Sessions;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.Client;

/// <summary>A condition that can pass never makes a client give up.</summary>
public sealed class ComingBackTests
{
    public static TheoryData<ClientTransport> Transports => Clients.AllTransports;

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task A_second_client_gets_in_after_the_first_has_left(ClientTransport transport)
    {
        await using var host = await StartFullAsync(transport);
        await using var first = Clients.To(host.Url, transport);
        await first.ConnectAsync().InTime();
        await using var second = Clients.To(host.Url, transport);

        Assert.All(await Failures(second.WatchStateAsync()).FirstAsync(3), error => Assert.Contains("maxConnections", error.Message));
        await first.DisposeAsync().InTime();

        await second.PublishAsync("/plain/a", 1).InTime();
    }

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task A_client_whose_link_drops_gets_back_into_a_full_server(ClientTransport transport)
    {
        await using var host = await StartFullAsync(transport);
        using var proxy = new CuttingProxy(host.Url);
        await using var client = Clients.To(proxy.Url, transport);
        var reader = await client.ReadAsync("/kept/a");
        var failure = Failures(client.WatchStateAsync()).FirstAsync(1);
        var accepted = proxy.Accepted;

        // The server's end stays open until the client has been back at least once.
        proxy.CutClientsOnly();
        await failure;
        await host.Server.PublishAsync("/kept/a", 1);
        await Deadline.UntilAsync(() => client.State == ClientState.Connected || proxy.Accepted > accepted + 1);
        proxy.Cut();

        await reader.ExpectRangeAsync(1, 1);
    }

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task The_first_attempt_that_reaches_a_restarted_server_gets_in(ClientTransport transport)
    {
        var time = new FakeTimeProvider();
        await using var before = await Clients.StartHostAsync(belfry: transport.Door());
        await using var after = await Clients.StartHostAsync(belfry: transport.Door());
        using var proxy = new CuttingProxy(before.Url);
        await using var client = Clients.To(proxy.Url, transport, options => options.TimeProvider = time);

        await using (await proxy.OutageAsync(client))
        {
            proxy.Retarget(after.Url);
            proxy.IsDown = false;

            // This ends one pause. The clock then stands still, so a second would never end.
            time.Advance(TimeSpan.FromSeconds(1));
        }

        await client.PublishAsync("/plain/a", 1).InTime();
        Assert.Single(after.Services.GetRequiredService<SessionRegistry>().Sessions);
    }

    [Fact]
    public async Task A_feed_that_is_let_in_and_refused_at_once_waits_longer_each_time_and_then_gets_in()
    {
        var time = new FakeTimeProvider();
        using var logs = new CapturedLogs();
        await using var host = await StartFullAsync(ClientTransport.WebSocket);
        var url = new Uri(host.Url, "faye");
        await using var first = new WebSocketFeed(url, new() { Greeting = () => [new("[]")] });
        await first.FirstAsync(1);
        await using var second = new WebSocketFeed(url, new() { TimeProvider = time, Logger = logs, Greeting = () => [new("[]")] });
        await using var failures = Failures(second.WatchStateAsync()).GetAsyncEnumerator();

        foreach (var most in new[] { 250, 500, 1000, 2000 })
        {
            Assert.Equal(1013, (await failures.NextAsync()).CloseCode);
            await Deadline.UntilAsync(() => Pauses().Count() == (int)Math.Log2(most / 125));
            Assert.InRange(Pauses().Last(), most / 2, most);
            if (most == 2000)
            {
                await first.DisposeAsync().InTime();
                await Deadline.UntilAsync(() => host.OpenSockets == 0);
            }

            time.Advance(TimeSpan.FromMilliseconds(most));
        }

        Assert.Equal("[]", (await second.FirstAsync(1))[0].Text);

        IEnumerable<int> Pauses() => logs.Entries.Select(entry => entry.Message.Split("again in ")).Where(parts => parts.Length > 1)
            .Select(parts => int.Parse(parts[1].Split(' ')[0], System.Globalization.CultureInfo.InvariantCulture));
    }

    [Theory]
    [InlineData(429)]
    [InlineData(502)]
    [InlineData(503)]
    [InlineData(504)]
    public async Task A_proxy_that_answers_for_the_server_is_outlasted(int status)
    {
        var requests = 0;
        await using var host = await Clients.StartHostAsync(app: app =>
        {
            app.Use((context, next) =>
                Interlocked.Increment(ref requests) > 6 ? next(context) : Task.FromResult(context.Response.StatusCode = status));
            app.MapBelfry();
        });
        await using var client = Clients.To(host.Url);

        await client.PublishAsync("/plain/a", 1).InTime();

        Assert.Equal(ClientState.Connected, client.State);
    }

    [Theory]
    [InlineData(408)]
    [InlineData(500)]
    [InlineData(504)]
    public async Task A_failure_on_the_server_ends_a_new_subscription_but_no_running_one_and_no_unsubscribe(int code)
    {
        var (subscribes, unsubscribes) = (0, 0);
        await using var host = await Clients.StartHostAsync(belfry: belfry => belfry.OnIncoming(context =>
        {
            if ((context.Channel == "/meta/subscribe" && ++subscribes is 1 or 3) || (context.Channel == "/meta/unsubscribe" && ++unsubscribes == 1))
            {
                context.Refuse($"{code}::The database is away");
            }

            return default;
        }));
        using var proxy = new CuttingProxy(host.Url);
        await using var client = Clients.To(proxy.Url);
        Assert.Equal(code, (await Assert.ThrowsAsync<RefusedException>(() => client.ReadAsync("/kept/a"))).Code);
        var reader = await client.ReadAsync("/kept/a");

        await using (await proxy.OutageAsync(client))
        {
            await host.Server.PublishAsync("/kept/a", 1);
        }

        await reader.ExpectRangeAsync(1, 1);
        await reader.DisposeAsync();
        await Deadline.UntilAsync(() => host.Services.GetRequiredService<SessionRegistry>().Sessions.All(session => session.Subscriptions() is []));
    }

    [Fact]
    public async Task The_subscribe_command_waits_for_a_place()
    {
        await using var host = await StartFullAsync(ClientTransport.WebSocket);
        using var proxy = new CuttingProxy(host.Url);
        await using var first = Clients.To(host.Url);
        await first.PublishAsync("/kept/a", 1).InTime();
        using var subscribe = new ChildProcess(
            Path.Combine(AppContext.BaseDirectory, "belfry"), "subscribe", "/kept/a", "--url", proxy.Url.ToString(), "--last", "1", "--data-only");

        await Deadline.UntilAsync(() => proxy.Accepted > 3);
        await first.DisposeAsync().InTime();

        Assert.Equal("1", await subscribe.ReadLineAsync());
    }

    [Theory]
    [InlineData(ClientTransport.WebSocket)]
    [InlineData(ClientTransport.LongPolling)]
    public async Task A_URL_with_no_path_also_finds_a_server_that_answers_only_at_the_root(ClientTransport transport)
    {
        await using var host = await Clients.StartHostAsync(app: app =>
        {
            app.Use((context, next) =>
            {
                context.Request.Path = context.Request.Path == "/" ? "/faye" : "/nowhere";
                return next(context);
            });
            app.UseRouting();
            app.MapBelfry();
        });
        await using var client = Clients.To(host.Url, transport);

        await client.PublishAsync("/plain/a", 1).InTime();

        Assert.Equal(transport, client.Transport);
    }

    private static IAsyncEnumerable<ConnectionException> Failures(IAsyncEnumerable<ClientStateChange> changes) =>
        changes.Select(change => change.Error).OfType<ConnectionException>();

    private static Task<TestHost> StartFullAsync(ClientTransport transport) =>
        Clients.StartHostAsync(options => options.Limits.MaxConnections = 1, transport.Door());
}
