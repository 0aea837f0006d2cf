using Belfry.Transport.WebSockets;

namespace Belfry.Tests.Transport;

public abstract class SlowReaderTests(TransportMode transport) : CarrierTests(transport)
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_client_that_reads_one_long_message_for_minutes_is_alive_and_gets_its_close_code(bool closeAtOnce)
    {
        const int Step = 500_000, Steps = 9;
        var (client, handler) = await OpenAsync();
        handler.Send(Frame.OfBinary(new byte[Step * Steps]));
        await client.ReadAsync(10);
        if (closeAtOnce)
        {
            handler.Socket.Close(new CloseReason(1013));
        }

        for (var step = 0; step < Steps; step++)
        {
            await client.ReadAsync(Step);
            Advance(seconds: step < Steps - 1 ? 15 : 0);
        }

        handler.Socket.Close(new CloseReason(1013));
        Assert.Equal(Frame.OfClose(1013), await ReadPastPingsAsync(client));
    }

    [Fact]
    public async Task A_client_is_alive_while_it_reads_what_a_proxy_has_taken_for_it()
    {
        var (client, handler) = await OpenAsync();
        handler.Send([.. Flood().Take(40), Frame.OfText("end")]);
        List<Frame> inProxy = [];
        while (inProxy is not [.., { First: Frame.Final | Frame.Text }])
        {
            inProxy.Add(await client.ReadAnyFrameAsync());
        }

        var pings = inProxy.FindAll(frame => frame.First == (Frame.Final | Frame.Ping));
        Assert.InRange(pings.Count, 8, 13);
        Advance(seconds: 20);
        foreach (var ping in pings[..^1])
        {
            // Each pong comes just before an ordinary ping, whose timeout then passes in silence.
            await client.SendAsync(ping with { First = Frame.Final | Frame.Pong });
            await client.ExpectEchoAsync();
            Advance(seconds: 5);
            await client.ExpectAsync(new Frame(Frame.Final | Frame.Ping));
            Advance(seconds: 10);
            Advance(seconds: 10);
        }

        await client.ExpectEchoAsync();
    }

    [Fact]
    public async Task A_client_that_has_stopped_reading_is_cut_and_the_log_says_so()
    {
        var (client, handler) = await OpenAsync();
        handler.Send(Flood());
        await client.ReadFrameAsync();

        await PassTimeUntilNoSocketsAsync();

        Assert.Contains("A client was cut: it did not answer a ping within webSocket.pingTimeout, and was not reading.", Server.Errors.Notes);
    }

    [Fact]
    public async Task Little_of_a_backlog_is_ahead_of_a_close_frame()
    {
        var (client, handler) = await OpenAsync();
        var flood = Flood();
        handler.Send(flood);
        await client.ReadFrameAsync();
        await ExpectOthersServedAsync();

        Assert.InRange(flood.Length - handler.Backlog, 1, 12);
    }

    [Fact]
    public async Task A_client_that_closes_amid_a_backlog_may_still_answer_the_pings_in_it()
    {
        var (client, handler) = await OpenAsync();
        handler.Send(Flood().Take(8));
        Frame frame;
        while ((frame = await client.ReadAnyFrameAsync()).First != (Frame.Final | Frame.Ping))
        {
        }

        await client.SendAsync(Frame.OfClose(1000));
        await client.ReadAsync(100_000);
        await client.SendAsync(frame with { First = Frame.Final | Frame.Pong });

        Assert.Equal(Ending.Clean, await client.ReadEndAsync(skipData: true));
    }

    private static async Task<Frame> ReadPastPingsAsync(RawWebSocket client)
    {
        Frame frame;
        while ((frame = await client.ReadFrameAsync()).First == (Frame.Final | Frame.Ping))
        {
        }

        return frame;
    }

    private void Advance(int seconds) => Server.Time.Advance(TimeSpan.FromSeconds(seconds));

    public sealed class Native() : SlowReaderTests(TransportMode.Auto);

    public sealed class Portable() : SlowReaderTests(TransportMode.Portable);

    public sealed class NativeTls : SlowReaderTests
    {
        public NativeTls()
            : base(TransportMode.Auto) => Server.UsesTls = true;
    }
}
