namespace Belfry.Tests.Transport;

public abstract class FlowTests(TransportMode transport) : CarrierTests(transport)
{
    [Fact]
    public async Task A_slow_reader_leaves_its_backlog_with_the_handler_delays_nobody_and_loses_nothing()
    {
        var (client, handler) = await OpenAsync();
        var flood = Flood();
        handler.Send(flood);
        await client.ExpectAsync(flood[0]);

        await ExpectOthersServedAsync();
        Assert.InRange(handler.Backlog, flood.Length / 2, flood.Length);

        await client.ExpectAsync(flood[1..]);
        await client.ExpectEchoAsync();
    }

    [Fact]
    public async Task A_slow_reader_that_pings_is_owed_only_its_latest_pongs()
    {
        var (client, handler) = await OpenAsync();
        var large = Frame.OfBinary(new byte[16_000_000]);
        handler.Send(large);
        await Patience.UntilAsync(() => client.Socket.Available > 0);

        await client.SendAsync([.. Enumerable.Range(0, 1000).Select(i => new Frame(Frame.Final | Frame.Ping, $"{i}")), Frame.OfText("last")]);
        await Patience.UntilAsync(() => handler.Received == 1);

        await client.ExpectAsync([large, .. Enumerable.Range(936, 64).Select(i => new Frame(Frame.Final | Frame.Pong, $"{i}")), Frame.OfText("last")]);
    }

    [Fact]
    public async Task Large_messages_reach_readers_whole_though_they_are_nearly_alike_and_their_pings_differ()
    {
        Server.Options = options => options.EventLoops = 1;
        var bytes = Noise(1_000_000);
        Frame[] alike = [.. new[] { 0, 500_000, bytes.Length - 1 }.Select(at => Frame.OfBinary([.. bytes[..at], (byte)~bytes[at], .. bytes[(at + 1)..]]))];
        var sockets = new[] { await OpenAsync(), await OpenAsync() };

        sockets[0].Handler.Send(alike);
        sockets[1].Handler.Send(alike.Reverse());

        await sockets[0].Client.ExpectAsync(alike);
        await sockets[1].Client.ExpectAsync(alike.Reverse());
    }

    [Fact]
    public async Task Messages_wait_in_order_behind_a_busy_handler_while_others_are_served()
    {
        var (client, handler) = await OpenAsync();
        var flood = Flood()[..40];
        var sending = client.SendAsync([Frame.OfText(EchoHandler.Hold), .. flood]);
        await handler.Held.Task.InTime();

        await ExpectOthersServedAsync();
        Assert.Equal(1, handler.Received);

        handler.Release.SetResult();
        await client.ExpectAsync(flood);
        await sending;
    }

    [Fact]
    public async Task No_flush_is_lost_when_other_threads_ask_for_them()
    {
        var sockets = new List<(RawWebSocket Client, EchoHandler Handler)>();
        for (var i = 0; i < 2 * EchoServer.Loops; i++)
        {
            sockets.Add(await OpenAsync());
        }

        // Each message is sent only when the last has arrived, so a missed wake-up is never made good by a later one.
        await Task.WhenAll(sockets.Select(socket => Task.Run(async () =>
        {
            for (var i = 0; i < 1000; i++)
            {
                socket.Handler.Send(Frame.OfText($"{i}"));
                await socket.Client.ExpectAsync(Frame.OfText($"{i}"));
            }
        })));

        int?[] loops = Server.ExpectsNativeSockets ? [0, 0, 1, 1, 2, 2] : new int?[sockets.Count];
        Assert.Equal(loops, sockets.Select(socket => socket.Handler.Socket.Loop?.Index).Order());
    }

    public sealed class Native() : FlowTests(TransportMode.Auto);

    public sealed class Portable() : FlowTests(TransportMode.Portable);

    public sealed class NativeTls : FlowTests
    {
        public NativeTls()
            : base(TransportMode.Auto) => Server.UsesTls = true;
    }
}
