using System.Text;
using Belfry.Tests.Support;

namespace Belfry.Tests.Core.Events;

public sealed class LifecycleEventTests
{
    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task Events_tell_the_life_of_a_session_in_order_and_leave_out_what_changed_nothing(Via via)
    {
        await using var host = await TestHost.StartAsync(via.Carrier());
        var events = host.Server.WatchEvents();

        var client = await host.ClientAsync(via).JoinAsync("/a", "/b");
        await client.SubscribeAsync("/a");
        await client.UnsubscribeAsync("/absent");
        await client.PublishAsync("/refused/*", "0");
        await client.PublishAsync("/c", "[1]");
        await host.Poller().CallAsync("""{"channel":"/c","data":2}""");
        await client.UnsubscribeAsync("/a");
        await client.DisconnectAsync();

        Assert.Equal(
            ["Connect C", "Subscribe C /a", "Subscribe C /b", "Publish C /c [1]", "Publish  /c 2", "Unsubscribe C /a", "Unsubscribe C /b", "Disconnect C"],
            (await events.FirstAsync(8)).Select(next =>
                $"{next.Type} {next.ClientId?.Replace(client.Id, "C")} {next.Channel} {Encoding.UTF8.GetString(next.Json.Span)}".TrimEnd()));
    }

    [Fact]
    public async Task A_watcher_can_take_what_has_gathered_without_waiting_and_so_keeps_within_its_limit()
    {
        await using var host = await TestHost.StartAsync(options: options => options.Limits.MaxQueueBytes = 1000);
        using var events = host.Server.WatchEvents();

        foreach (var channel in new[] { "/first", "/second" })
        {
            var waiting = events.WaitToReadAsync().AsTask();
            Assert.False(waiting.IsCompleted);
            await host.Server.PublishAsync(channel, new string('x', 600));

            Assert.True(await waiting.WaitAsync(Deadline.Limit));
            Assert.Equal(channel, events.TryRead(out var next) ? next.Channel : null);
            Assert.False(events.TryRead(out _));
        }
    }

    [Fact]
    public async Task A_watcher_that_falls_behind_gets_what_fitted_and_then_an_exception()
    {
        await using var host = await TestHost.StartAsync(options: options => options.Limits.MaxQueueBytes = 1000);
        await using var events = host.Server.WatchEvents().GetAsyncEnumerator();

        await host.Server.PublishAsync("/first", new string('x', 600));
        await host.Server.PublishAsync("/second", new string('x', 600));

        Assert.Equal("/first", (await events.NextAsync()).Channel);
        Assert.Contains("limits.maxQueueBytes (1000)", (await Assert.ThrowsAsync<BelfryException>(events.NextAsync)).Message);
    }
}
