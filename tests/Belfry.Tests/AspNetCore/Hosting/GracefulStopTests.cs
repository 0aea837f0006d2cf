using System.Net;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.Hosting;

/// <summary>The clock stands still here, so a stop that finishes did not do so by giving up.</summary>
public sealed class GracefulStopTests
{
    private readonly FakeTimeProvider _time = new();

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task Sockets_and_streams_get_all_that_was_accepted_and_sockets_then_close_with_1001(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier, _time);
        var (socket, silent) = (await host.SocketAsync().JoinAsync("/a"), await host.SocketAsync());
        var stream = await EventStream.OpenAsync(host, $"/faye/{(await host.Poller().JoinAsync("/a")).Id}");
        var data = Enumerable.Range(0, 100).Select(i => $"{i}".PadRight(50_000, 'x')).ToArray();
        foreach (var text in data)
        {
            await host.Server.PublishAsync("/a", text).InTime();
        }

        var stopping = host.StopAsync();

        Assert.Equal((1001, "The server is stopping"), await socket.ClosedAsync());
        Assert.Equal((1001, "The server is stopping"), await silent.ClosedAsync());
        Assert.Equal(data.Select(text => $"\"{text}\""), socket.Deliveries.Data());
        Assert.Equal(socket.Deliveries.Data(), await stream.NextDataAsync(int.MaxValue));
        await stopping;
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_held_poll_is_answered_and_loops_in_process_end(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier, _time);
        var poll = await (await host.Poller().JoinAsync()).HoldAsync();
        var messages = await host.Server.SubscribeAsync<int>("/a");
        await host.Server.PublishAsync("/a", 1);
        var events = host.Server.WatchEvents();

        await host.StopAsync();

        Assert.Equal("/meta/connect", Assert.Single(await poll).AssertSuccess().Text("channel"));
        Assert.Equal([1], (await messages.ToListAsync().InTime()).Select(message => message.Data));
        Assert.Equal(2, (await events.ToListAsync().InTime()).Count(next => next.Type == BelfryEventType.Disconnect));
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_stop_waits_for_outgoing_hooks_and_meanwhile_refuses_new_work(TransportMode carrier)
    {
        var gate = new Gate();
        await using var host = await TestHost.StartAsync(carrier, _time, belfry: belfry =>
            belfry.OnOutgoing(async context => await (context.Channel == "/a" ? gate.PassAsync() : Task.CompletedTask)));
        var health = host.Services.GetRequiredService<HealthCheckService>();
        host.Logs.ExpectError("The server is stopping");
        var socket = await host.SocketAsync().JoinAsync("/a");
        await host.Server.PublishAsync("/a", 1);
        Assert.Equal(HealthStatus.Healthy, (await health.CheckHealthAsync()).Status);

        var stopping = host.StopAsync();

        Assert.Equal(HealthStatus.Unhealthy, (await health.CheckHealthAsync()).Status);
        Assert.Equal(HttpStatusCode.ServiceUnavailable, (await host.Poller().SendAsync("[]")).StatusCode);
        (await socket.PublishAsync("/b", "2")).AssertError("503::The server is stopping");
        await Assert.ThrowsAsync<BelfryException>(() => host.Server.PublishAsync("/a", 3).InTime());
        gate.Open();
        Assert.Equal(1001, (await socket.ClosedAsync()).Code);
        Assert.Equal(["1"], socket.Deliveries.Data());
        await stopping;
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task After_the_shutdown_timeout_it_cuts_a_deaf_socket_and_cancels_hooks(TransportMode carrier)
    {
        var hooked = new TaskCompletionSource<CancellationToken>(TaskCreationOptions.RunContinuationsAsynchronously);
        await using var host = await TestHost.StartAsync(carrier, _time, options => options.ShutdownTimeout = TimeSpan.FromSeconds(5), belfry =>
            belfry.OnIncoming(async context =>
            {
                hooked.SetResult(context.CancellationToken);
                await Task.Delay(Timeout.Infinite, context.CancellationToken);
            }));
        await (await host.SocketAsync()).SendAsync("{}");
        var cancellation = await hooked.Task.InTime();

        var stopping = host.StopAsync();
        _time.Advance(TimeSpan.FromSeconds(5));

        await stopping;
        Assert.True(cancellation.IsCancellationRequested);
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_stream_that_is_not_read_is_cut_after_half_of_the_shutdown_timeout(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier, _time, options =>
            (options.ShutdownTimeout, options.Limits.MaxQueueBytes) = (TimeSpan.FromSeconds(4), 100_000_000));
        await StreamClient.OpenAsync(host, "/sse/a");
        for (var i = 0; i < 60; i++)
        {
            await host.Server.PublishAsync("/a", new string('x', 1_000_000));
        }

        var stopping = host.StopAsync();
        await Deadline.UntilAsync(() => host.OpenSessions().Length == 0);
        Assert.Equal(1, host.OpenRequests + host.OpenSockets);
        _time.Advance(TimeSpan.FromSeconds(2.1));

        await stopping;
    }
}
