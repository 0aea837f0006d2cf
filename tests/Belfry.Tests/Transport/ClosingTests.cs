using Belfry.Transport.WebSockets;

namespace Belfry.Tests.Transport;

public abstract class ClosingTests(TransportMode transport) : CarrierTests(transport)
{
    [Fact]
    public async Task A_valid_close_code_is_repeated_and_the_handler_gets_the_reason()
    {
        foreach (var code in new[] { 1000, 1001, 1002, 1003, 1007, 1008, 1009, 1010, 1011, 1012, 1013, 1014, 3000, 4999 })
        {
            var (client, handler) = await OpenAsync();
            await client.SendAsync(Frame.OfClose(code, "adiós"));

            Assert.Equal((code, ""), await client.ReadCloseAsync());
            Assert.Equal(Ending.Clean, await client.ReadEndAsync());
            Assert.Equal(new CloseReason(code, "adiós"), await handler.Closing.Task.InTime());
        }

        await UntilNoSocketsAsync();
    }

    [Fact]
    public async Task A_close_code_that_may_not_be_sent_gets_1002()
    {
        foreach (var code in new[] { 0, 999, 1004, 1005, 1006, 1015, 1016, 2999, 5000, 65535 })
        {
            var (client, _) = await OpenAsync();
            await client.SendAsync(Frame.OfClose(code));

            Assert.Equal((1002, "The close code is not valid"), await client.ReadCloseAsync());
            Assert.Equal(Ending.Clean, await client.ReadEndAsync());
        }
    }

    [Theory]
    [InlineData("03", 1002)]
    [InlineData("03E8FF", 1007)]
    public async Task A_malformed_close_frame_is_refused(string hex, int code)
    {
        var (client, _) = await OpenAsync();
        await client.SendAsync(new Frame(Frame.Final | Frame.Close, Convert.FromHexString(hex)));

        Assert.Equal(code, (await client.ReadCloseAsync()).Code);
    }

    [Fact]
    public async Task An_empty_close_frame_gets_an_empty_one()
    {
        var (client, handler) = await OpenAsync();
        await client.SendAsync(new Frame(Frame.Final | Frame.Close));

        await client.ExpectAsync(new Frame(Frame.Final | Frame.Close));
        Assert.Equal(new CloseReason(1005), await handler.Closing.Task.InTime());
    }

    [Fact]
    public async Task What_precedes_a_close_frame_is_answered_and_what_follows_is_ignored()
    {
        var (client, handler) = await OpenAsync();
        await client.SendAsync(Frame.OfText("before"), new Frame(Frame.Text, "unfinished"), Frame.OfClose(1000), new Frame(Frame.Final));

        await client.ExpectAsync(Frame.OfText("before"), Frame.OfClose(1000));
        Assert.Equal(Ending.Clean, await client.ReadEndAsync());
        Assert.Equal(1, handler.Received);
    }

    [Fact]
    public async Task The_server_sends_its_whole_backlog_before_its_close_frame()
    {
        var (client, handler) = await OpenAsync();
        var flood = Flood();
        handler.Send(flood);
        handler.Socket.Close(new CloseReason(4001, "renew"));

        await client.ExpectAsync([.. flood, Frame.OfClose(4001, "renew")]);
        await client.SendAsync(Frame.OfText("too late"), Frame.OfClose(4001));
        Assert.Equal(Ending.Clean, await client.ReadEndAsync());
        Assert.Equal(0, handler.Received);
    }

    [Fact]
    public async Task A_long_reason_is_cut_after_a_whole_character()
    {
        var (client, handler) = await OpenAsync();
        handler.Socket.Close(new CloseReason(1008, new string('é', 100)));

        Assert.Equal((1008, new string('é', 61)), await client.ReadCloseAsync());
    }

    [Fact]
    public async Task A_reset_is_reported_to_the_handler()
    {
        var (client, handler) = await OpenAsync();
        handler.Send(Flood());
        await client.ReadFrameAsync();
        client.Reset();

        Assert.Null(await handler.Closing.Task.InTime());
        await UntilNoSocketsAsync();
    }

    [Fact]
    public async Task Messages_sent_before_a_half_close_are_handled_even_behind_a_busy_handler()
    {
        var (client, handler) = await OpenAsync();
        await client.SendAsync(Frame.OfText(EchoHandler.Hold), Frame.OfText("second"));
        await handler.Held.Task.InTime();
        await client.SendAsync(Frame.OfText("third"));
        client.HalfClose();

        if (Server.ExpectsNativeSockets)
        {
            handler.Release.SetResult();
            await client.ExpectAsync(Frame.OfText("second"), Frame.OfText("third"), Frame.OfClose(1000));
            Assert.Equal(Ending.Clean, await client.ReadEndAsync());
        }
        else
        {
            // Kestrel stops writing when it sees the end of the client's stream, so no reply can be promised.
            Assert.Equal(Ending.Clean, await client.ReadEndAsync());
            handler.Release.SetResult();
        }

        Assert.Null(await handler.Closing.Task.InTime());
        Assert.Equal(3, handler.Received);
        await UntilNoSocketsAsync();
    }

    [Fact]
    public async Task An_abort_does_not_wait_for_a_busy_handler()
    {
        var (client, handler) = await OpenAsync();
        await client.SendAsync(Frame.OfText(EchoHandler.Hold), Frame.OfText("never handled"));
        await handler.Held.Task.InTime();
        handler.Socket.Abort();

        Assert.Equal(Ending.Reset, await client.ReadEndAsync());
        Assert.Null(await handler.Closing.Task.InTime());
        await UntilNoSocketsAsync();
        Assert.Equal(1, handler.Received);
    }

    [Fact]
    public async Task A_stop_says_1001_and_cuts_those_that_do_not_answer_in_time()
    {
        var (polite, _) = await OpenAsync();
        var (silent, _) = await OpenAsync();
        await Patience.UntilAsync(() => Server.Sockets.Count == 2);
        var stopping = Server.StopAsync();

        Assert.Equal(1001, (await polite.ReadCloseAsync()).Code);
        Assert.Equal(1001, (await silent.ReadCloseAsync()).Code);
        await polite.SendAsync(Frame.OfClose(1001));
        Assert.Equal(Ending.Clean, await polite.ReadEndAsync());
        Assert.False(stopping.IsCompleted);
        Server.Time.Advance(TimeSpan.FromSeconds(5));
        Assert.Equal(Ending.Reset, await silent.ReadEndAsync());
        await stopping;
    }

    public sealed class Native() : ClosingTests(TransportMode.Auto);

    public sealed class Portable() : ClosingTests(TransportMode.Portable);

    public sealed class NativeTls : ClosingTests
    {
        public NativeTls()
            : base(TransportMode.Auto) => Server.UsesTls = true;
    }
}
