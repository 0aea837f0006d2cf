using Belfry.Tests.Support;

namespace Belfry.Tests.Core.Hooks;

public sealed class HookIsolationTests
{
    public enum Stall
    {
        Blocks,
        BlocksAfterAnAwait,
        Spins,
    }

    public static MatrixTheoryData<Via, Stall> Stalls => new([Via.NativeSocket, Via.PortableSocket, Via.LongPolling], Enum.GetValues<Stall>());

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task An_incoming_hook_that_throws_fails_that_message_alone(Via via)
    {
        await using var host = await TestHost.StartAsync(via.Carrier(), belfry: belfry => belfry.Incoming(context =>
            _ = context.Channel == "/bad" ? throw new InvalidOperationException("A private detail") : 0));
        host.Logs.ExpectError("A hook failed");
        var client = await host.ClientAsync(via).JoinAsync("/*");

        (await client.PublishAsync("/bad", "1")).AssertError("500::A server hook failed");
        (await client.PublishAsync("/good", "2")).AssertSuccess();

        Assert.Equal(["2"], await client.NextDataAsync());
        Assert.Single(host.Logs.Entries, entry => entry.Error?.Message == "A private detail");
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task An_outgoing_hook_that_throws_ends_that_subscriber_alone_and_tells_it(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier, belfry: belfry => belfry.Outgoing(context =>
            _ = IsUnlucky(context) && (int?)context.Data == 2 ? throw new InvalidOperationException() : 0));
        host.Logs.ExpectError("A hook failed");
        var unlucky = await host.SocketAsync(("X-Unlucky", "1")).JoinAsync("/a");
        var other = await host.SocketAsync().JoinAsync("/a");

        for (var i = 1; i <= 3; i++)
        {
            await host.Server.PublishAsync("/a", i);
        }

        Assert.Equal((1011, "A server hook failed"), await unlucky.ClosedAsync());
        Assert.Equal(["1"], unlucky.Deliveries.Data());
        Assert.Equal(["1", "2", "3"], await other.NextDataAsync(3));
    }

    [Theory, MemberData(nameof(Stalls))]
    public async Task Incoming_hooks_that_stall_delay_only_their_own_clients(Via via, Stall stall)
    {
        // Enough to take every loop, and if they block, far more threads than the pool would add before the deadline.
        var count = stall == Stall.Spins ? 3 : 64;
        var gate = new Gate();
        await using var host = await TestHost.StartAsync(via.Carrier(), belfry: belfry => belfry.OnIncoming(context =>
            context.Channel == "/stalled" ? StallAsync(stall, gate) : default));
        var clients = new List<BayeuxClient>();
        while (clients.Count < count)
        {
            clients.Add(await host.ClientAsync(via));
        }

        var stalled = clients.ConvertAll(client => client.PublishAsync("/stalled", "0"));
        await gate.ReachedAsync(count);
        var other = await host.ClientAsync(via).JoinAsync("/*");
        await other.PublishAsync("/a", "1");

        Assert.Equal(["1"], await other.NextDataAsync());
        Assert.DoesNotContain(stalled, call => call.IsCompleted);
        gate.Open();
        Assert.All(await Task.WhenAll(stalled), reply => reply.AssertSuccess());
    }

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task An_outgoing_hook_that_blocks_delays_neither_the_publisher_nor_other_subscribers(Via via)
    {
        var gate = new Gate();
        await using var host = await TestHost.StartAsync(via.Carrier(), belfry: belfry => belfry.OnOutgoing(context =>
            IsUnlucky(context) && context.IsDelivery() ? StallAsync(Stall.Blocks, gate) : default));
        var unlucky = await host.ClientAsync(via, ("X-Unlucky", "1")).JoinAsync("/a");
        var other = await host.ClientAsync(via).JoinAsync("/a");

        await other.PublishAsync("/a", "1");
        await gate.ReachedAsync();
        await other.PublishAsync("/a", "2");

        Assert.Equal(["1", "2"], await other.NextDataAsync(2));
        gate.Open();
        Assert.Equal(["1", "2"], await unlucky.NextDataAsync(2));
    }

    [Fact]
    public async Task What_waits_behind_a_blocked_outgoing_hook_counts_against_the_queue_limit()
    {
        var gate = new Gate();
        await using var host = await TestHost.StartAsync(
            options: options => options.Limits.MaxQueueBytes = 1000,
            belfry: belfry => belfry.OnOutgoing(context => context.IsDelivery() ? StallAsync(Stall.Blocks, gate) : default));
        var client = await host.SocketAsync().JoinAsync("/a");

        for (var i = 0; i < 3; i++)
        {
            await host.Server.PublishAsync("/a", new string('x', 600)).InTime();
        }

        Assert.Equal(1013, (await client.ClosedAsync()).Code);
        gate.Open();
    }

    private static bool IsUnlucky(HookContext context) => context.GetHttpContext()!.Request.Headers.ContainsKey("X-Unlucky");

    private static async ValueTask StallAsync(Stall stall, Gate gate)
    {
        if (stall == Stall.BlocksAfterAnAwait)
        {
            await Task.Yield();
        }

        var opened = gate.PassAsync();
        while (stall == Stall.Spins && !opened.IsCompleted)
        {
        }

        // Task.Wait would tell the thread pool that it is blocking, which most blocking code does not.
        ((IAsyncResult)opened).AsyncWaitHandle.WaitOne();
    }
}
