namespace Belfry.Tests.Transport;

public sealed class LargeFanOutTests() : CarrierTests(TransportMode.Auto)
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Slow_readers_of_a_large_message_do_not_each_hold_a_copy(bool usesTls)
    {
        (Server.UsesTls, Server.Options) = (usesTls, options => options.EventLoops = 1);
        var large = Frame.OfBinary(Noise(4_000_000));
        var sockets = new List<(RawWebSocket Client, EchoHandler Handler)>();
        for (var i = 0; i < 20; i++)
        {
            sockets.Add(await OpenAsync());
        }

        var before = await AllocatedByLoopAsync(sockets[0].Handler);
        sockets.ForEach(socket => socket.Handler.Send(large));
        await Patience.UntilAsync(() => sockets.All(socket => socket.Handler.Backlog == 0));

        // The writer's buffer and the shared copy, with room for those that the pool drops.
        Assert.InRange(await AllocatedByLoopAsync(sockets[0].Handler) - before, 0, 8L * large.Payload.Length);
        await sockets[^1].Client.ExpectAsync(large);
    }

    private static Task<long> AllocatedByLoopAsync(EchoHandler handler)
    {
        var allocated = new TaskCompletionSource<long>(TaskCreationOptions.RunContinuationsAsynchronously);
        handler.Socket.Loop!.Schedule(_ => allocated.SetResult(GC.GetAllocatedBytesForCurrentThread()), null);
        return allocated.Task.InTime();
    }
}
