using Belfry.Transport.WebSockets;

namespace Belfry.Tests.Transport;

public abstract class DeadlineTests(TransportMode transport) : CarrierTests(transport)
{
    private static readonly Frame s_ping = new(Frame.Final | Frame.Ping);

    [Fact]
    public async Task A_silent_client_is_pinged_at_25_seconds_and_cut_at_35()
    {
        var (client, handler) = await OpenAsync();

        Advance(24.9);
        await ExpectQuietAndOpenAsync(client, handler);
        Advance(0.1);
        await client.ExpectAsync(s_ping);
        Advance(9.9);
        await ExpectQuietAndOpenAsync(client, handler);
        Advance(0.1);

        Assert.Equal(Ending.Reset, await client.ReadEndAsync());
        Assert.Null(await handler.Closing.Task.InTime());
        await UntilNoSocketsAsync();
    }

    [Fact]
    public async Task A_client_that_answers_is_pinged_every_25_seconds()
    {
        var (client, handler) = await OpenAsync();
        Advance(25);
        for (var round = 0; round < 3; round++)
        {
            await client.ExpectAsync(s_ping);
            await client.SendAsync(new Frame(Frame.Final | Frame.Pong));
            await client.ExpectEchoAsync();
            Advance(10);
            Advance(14.9);
            await ExpectQuietAndOpenAsync(client, handler);
            Advance(0.1);
        }
    }

    [Fact]
    public async Task Pings_keep_an_interval_that_is_shorter_than_their_timeout()
    {
        Server.Options = options => options.WebSocket.PingInterval = TimeSpan.FromSeconds(1);
        var (client, handler) = await OpenAsync();
        for (var second = 1; second <= 10; second++)
        {
            Advance(1);
            await client.ExpectAsync(s_ping);
        }

        Advance(0.9);
        await ExpectQuietAndOpenAsync(client, handler);
        Advance(0.1);
        Assert.Equal(Ending.Reset, await client.ReadEndAsync());
    }

    [Fact]
    public async Task A_client_is_not_cut_while_a_busy_handler_keeps_its_answer_unread()
    {
        var (client, handler) = await OpenAsync();
        await client.SendAsync(Frame.OfText(EchoHandler.Hold));
        await handler.Held.Task.InTime();

        Advance(25);
        await client.ExpectAsync(s_ping);
        await client.SendAsync(new Frame(Frame.Final | Frame.Pong));
        Advance(10);
        handler.Release.SetResult();

        await client.ExpectEchoAsync();
    }

    [Fact]
    public async Task A_client_has_10_seconds_to_answer_a_close_frame()
    {
        var (prompt, first) = await OpenAsync();
        var (late, second) = await OpenAsync();
        first.Socket.Close(new CloseReason(1008));
        second.Socket.Close(new CloseReason(1008));
        await prompt.ExpectAsync(Frame.OfClose(1008));
        await late.ExpectAsync(Frame.OfClose(1008));

        Advance(9.9);
        await prompt.SendAsync(Frame.OfClose(1008));
        Assert.Equal(Ending.Clean, await prompt.ReadEndAsync());
        Advance(0.1);
        Assert.Equal(Ending.Reset, await late.ReadEndAsync());
    }

    [Fact]
    public async Task A_client_that_never_reads_its_way_to_the_close_frame_is_cut()
    {
        var (client, handler) = await OpenAsync();
        handler.Send(Flood());
        await client.ReadFrameAsync();
        handler.Socket.Close(new CloseReason(1013));

        await PassTimeUntilNoSocketsAsync();

        Assert.Equal(Ending.Reset, await client.ReadEndAsync(skipData: true));
    }

    // A ping or a cut that was due would overtake this message. The client sends nothing, since that would count as an answer.
    private static Task ExpectQuietAndOpenAsync(RawWebSocket client, EchoHandler handler)
    {
        handler.Send(Frame.OfText("still open"));
        return client.ExpectAsync(Frame.OfText("still open"));
    }

    private void Advance(double seconds) => Server.Time.Advance(TimeSpan.FromMilliseconds(Math.Round(seconds * 1000)));

    public sealed class Native() : DeadlineTests(TransportMode.Auto);

    public sealed class Portable() : DeadlineTests(TransportMode.Portable);

    public sealed class NativeTls : DeadlineTests
    {
        public NativeTls()
            : base(TransportMode.Auto) => Server.UsesTls = true;
    }
}
