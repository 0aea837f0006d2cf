using System.Collections.Concurrent;
using Belfry.Hooks;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.Rpc;

public sealed class ConcurrencyTests
{
    private readonly Gate _gate = new();
    private readonly TaskCompletionSource _cancelled = new();

    [Theory]
    [ClassData(typeof(BothCarriers))]
    public async Task Calls_start_in_order_off_the_loop_and_run_together(TransportMode carrier)
    {
        const int Count = 600;
        ConcurrentQueue<int> started = [];
        await using var host = await Calling.HostAsync(
            app => app.MapRpc("wait", async (int number) =>
            {
                started.Enqueue(SynchronizationContext.Current is HookThreads ? number : -1);
                await _gate.PassAsync();
                return number;
            }),
            options => options.Limits.MaxCallsInFlight = Count,
            carrier: carrier);
        var client = await host.SocketAsync().JoinAsync();

        await client.SendAsync(client.Numbered("wait", Count));
        await _gate.ReachedAsync(Count);
        await client.AssertNoReplyAsync();
        _gate.Open();

        Assert.Equal(Enumerable.Range(0, Count), started);
        for (var i = 0; i < Count; i++)
        {
            var reply = await client.NextReplyAsync();
            Assert.Equal(reply.Raw("id"), reply.Raw("data"));
        }
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_method_that_blocks_or_spins_holds_up_no_later_call(bool sleeps)
    {
        await using var host = await Calling.HostAsync(app =>
        {
            app.MapRpc("quick", () => 1);
            app.MapRpc("block", () =>
            {
                var opened = _gate.PassAsync();
                while (!(sleeps ? opened.Wait(Deadline.Limit) : opened.IsCompleted))
                {
                    Thread.Yield();
                }
            });
        });
        var client = await host.SocketAsync().JoinAsync();

        await client.SendAsync(client.Numbered("block", 3));

        Assert.Equal("1", await client.ResultAsync("quick"));
        _gate.Open();
    }

    [Fact]
    public async Task A_method_that_blocks_holds_up_no_earlier_reply()
    {
        await using var host = await Calling.HostAsync(app =>
            app.MapRpc("step", (int number) => number < 3 || _gate.PassAsync().Wait(2 * Deadline.Limit)));
        var client = await host.SocketAsync().JoinAsync();

        await client.SendAsync(client.Numbered("step", 4));

        for (var id = 0; id < 3; id++)
        {
            Assert.Equal($"{id}", (await client.NextReplyAsync()).Raw("id"));
        }

        _gate.Open();
    }

    [Fact]
    public async Task Over_http_a_slow_call_leaves_the_sessions_turn_free_and_ends_a_connect_beside_it()
    {
        await using var host = await Calling.HostAsync(app => app.MapRpc("wait", _gate.PassAsync));
        var client = await host.Poller().JoinAsync();
        using var batch = new StringContent($"[{client.ConnectMessage()},{client.CallMessage("wait")}]", null, "application/json");

        var slow = host.Http.PostAsync("/faye", batch);
        await _gate.ReachedAsync();
        (await client.SubscribeAsync("/news")).AssertSuccess();
        Assert.False(slow.IsCompleted);
        _gate.Open();

        var replies = Wire.Messages(await (await slow).Content.ReadAsStringAsync());
        Assert.Equal(["/service/rpc/wait", "/meta/connect"], replies.Select(reply => reply.AssertSuccess().Text("channel")));
    }

    [Fact]
    public async Task Calls_in_flight_are_bounded_in_number_and_in_bytes()
    {
        await using var host = await Calling.HostAsync(
            app => app.MapRpc("wait", _gate.PassAsync),
            options => (options.Limits.MaxCallsInFlight, options.Limits.MaxQueueBytes) = (2, 1000));
        var client = await host.SocketAsync().JoinAsync();

        await client.SendAsync(client.CallMessage("wait"));
        (await client.InvokeAsync("wait", $"\"{new string('x', 1000)}\"")).AssertError(
            "429:wait:The calls in flight would hold more than limits.maxQueueBytes (1000)");
        (await client.CallAsync(client.Numbered("wait", 2))).AssertError(
            "429:wait:The session would have more than limits.maxCallsInFlight (2)");
        _gate.Open();

        (await client.NextReplyAsync()).AssertSuccess();
        (await client.InvokeAsync("wait")).AssertSuccess();
    }

    [Fact]
    public async Task Each_deadline_answers_its_call_once_and_cancels_it()
    {
        var time = new FakeTimeProvider();
        await using var host = await Calling.HostAsync(time: time, methods: app =>
        {
            app.MapRpc("long", _gate.PassAsync);
            app.MapRpc("short", UntilCancelledAsync).WithTimeout(TimeSpan.FromSeconds(2));
        });
        var client = await host.SocketAsync().JoinAsync();
        await client.SendAsync($"[{client.CallMessage("long")},{client.CallMessage("short")}]");
        await _gate.ReachedAsync(2);

        time.Advance(TimeSpan.FromSeconds(1.9));
        await client.AssertNoReplyAsync();
        time.Advance(TimeSpan.FromSeconds(0.2));
        (await client.NextReplyAsync()).AssertError("408:short:The deadline passed before the method ended");
        await _cancelled.Task.InTime();
        time.Advance(TimeSpan.FromSeconds(28));
        (await client.NextReplyAsync()).AssertError("408:long:The deadline passed before the method ended");

        _gate.Open();
        await client.AssertNoReplyAsync();
    }

    [Fact]
    public async Task The_end_of_the_session_cancels_its_calls()
    {
        await using var host = await Calling.HostAsync(app => app.MapRpc("wait", UntilCancelledAsync));
        var client = await host.Poller().JoinAsync();
        var call = client.InvokeAsync("wait");
        await _gate.ReachedAsync();

        await client.DisconnectAsync();

        (await call).AssertError("503:wait:The session ended during the call");
        await _cancelled.Task.InTime();
        (await client.InvokeAsync("wait")).AssertError($"401:{client.Id}:Unknown client");
    }

    [Fact]
    public async Task A_stop_lets_a_short_call_finish_and_cancels_a_long_one()
    {
        var time = new FakeTimeProvider();
        await using var host = await Calling.HostAsync(time: time, methods: app =>
        {
            app.MapRpc("short", _gate.PassAsync);
            app.MapRpc("long", UntilCancelledAsync);
        });
        var client = await host.SocketAsync().JoinAsync();
        await client.SendAsync($"[{client.CallMessage("long")},{client.CallMessage("short")}]");
        await _gate.ReachedAsync(2);

        var stopped = host.StopAsync();
        (await client.InvokeAsync("short")).AssertError("503::The server is stopping");
        _gate.Open();
        (await client.NextReplyAsync()).AssertSuccess();
        time.Advance(TimeSpan.FromSeconds(1));

        Assert.Equal(1001, (await client.ClosedAsync()).Code);
        client.Replies.Single().AssertError("503:long:The server is stopping");
        await Task.WhenAll(stopped, _cancelled.Task).InTime();
    }

    [Fact]
    public async Task A_stop_does_not_wait_for_a_method_that_runs_on_past_its_deadline()
    {
        var (time, stuck) = (new FakeTimeProvider(), new TaskCompletionSource());
        await using var host = await Calling.HostAsync(time: time, methods: app =>
        {
            app.MapRpc("short", _gate.PassAsync);
            app.MapRpc("stuck", () => stuck.Task).WithTimeout(TimeSpan.FromSeconds(1));
        });
        var client = await host.SocketAsync().JoinAsync();
        await client.SendAsync($"[{client.CallMessage("stuck")},{client.CallMessage("short")}]");
        await _gate.ReachedAsync();
        time.Advance(TimeSpan.FromSeconds(2));
        (await client.NextReplyAsync()).AssertError("408:stuck:The deadline passed before the method ended");

        var stopped = host.StopAsync();
        (await client.InvokeAsync("short")).AssertError("503::The server is stopping");
        _gate.Open();

        (await client.NextReplyAsync()).AssertSuccess();
        Assert.Equal(1001, (await client.ClosedAsync()).Code);
        await stopped.InTime();
    }

    private Task UntilCancelledAsync(CancellationToken cancellationToken)
    {
        cancellationToken.Register(_cancelled.SetResult);
        _ = _gate.PassAsync();
        return Task.Delay(Timeout.Infinite, cancellationToken);
    }
}
