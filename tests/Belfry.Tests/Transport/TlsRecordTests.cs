using System.Security.Authentication;
using System.Text;

namespace Belfry.Tests.Transport;

/// <summary>What only TLS can do to a socket that a loop carries.</summary>
public sealed class TlsRecordTests : CarrierTests
{
    public TlsRecordTests()
        : base(TransportMode.Auto) => Server.UsesTls = true;

    public static TheoryData<SslProtocols> Versions => [SslProtocols.Tls12, SslProtocols.Tls13];

    [Theory]
    [MemberData(nameof(Versions))]
    public async Task Records_may_be_split_at_every_byte(SslProtocols version)
    {
        Server.ClientTls.EnabledSslProtocols = version;
        var (client, handler) = await OpenAsync();
        for (var (cut, length) = (1, int.MaxValue); cut < length; cut++)
        {
            var records = Records(client, Frame.OfText("one"), Frame.OfText("two"));
            length = records.Length;
            await client.SendRawAsync(records[..cut]);
            await LetLoopReadAsync(handler);
            await client.SendRawAsync(records[cut..]);
            await client.ExpectAsync(Frame.OfText("one"), Frame.OfText("two"));
        }

        foreach (var single in Records(client, Frame.OfText("byte by byte")))
        {
            await client.SendRawAsync([single]);
            await LetLoopReadAsync(handler);
        }

        await client.ExpectAsync(Frame.OfText("byte by byte"));
    }

    [Fact]
    public async Task The_hand_over_may_come_at_every_byte_of_the_records_behind_the_request()
    {
        for (var (cut, length) = (0, int.MaxValue); cut <= length; cut++)
        {
            var client = await ConnectAsync();
            var request = client.Tls!.RecordsOf([.. Encoding.ASCII.GetBytes(RawWebSocket.Request("/")), .. Frame.OfText("a").ToMasked()]);
            var behind = Records(client, Frame.OfText("b"));
            length = behind.Length;
            await client.SendRawAsync([.. request, .. behind[..cut]]);
            Assert.Equal(101, (await client.ReadResponseAsync()).Status);
            await Server.NextHandlerAsync();

            await client.SendRawAsync(behind[cut..]);
            await client.ExpectAsync(Frame.OfText("a"), Frame.OfText("b"));
        }
    }

    [Fact]
    public async Task Many_records_behind_the_request_are_all_handled()
    {
        var client = await ConnectAsync();
        var frames = Flood()[..3];
        await client.SendRawAsync([.. client.Tls!.RecordsOf(Encoding.ASCII.GetBytes(RawWebSocket.Request("/"))), .. Records(client, frames)]);

        Assert.Equal(101, (await client.ReadResponseAsync()).Status);
        await Server.NextHandlerAsync();
        await client.ExpectAsync(frames);
    }

    [Theory]
    [MemberData(nameof(Versions))]
    public async Task A_close_notify_ends_the_input_after_what_came_with_it_although_the_socket_stays_open(SslProtocols version)
    {
        Server.ClientTls.EnabledSslProtocols = version;
        var (client, handler) = await OpenAsync();
        await client.SendRawAsync([.. Records(client, Frame.OfText(EchoHandler.Hold), Frame.OfText("last")), .. client.Tls!.CloseNotify()]);
        await handler.Held.Task.InTime();
        await LetLoopReadAsync(handler);
        handler.Release.SetResult();

        await client.ExpectAsync(Frame.OfText("last"), Frame.OfClose(1000));
        Assert.Equal(Ending.Clean, await client.ReadEndAsync());
        await UntilNoSocketsAsync();
    }

    [Theory]
    [MemberData(nameof(Versions))]
    public async Task The_server_sends_close_notify_after_its_backlog_and_close_frame(SslProtocols version)
    {
        Server.ClientTls.EnabledSslProtocols = version;
        var (client, handler) = await OpenAsync();
        var backlog = Flood()[..8];
        handler.Send(backlog);
        await client.SendAsync(Frame.OfClose(4000));

        await client.ExpectAsync([.. backlog, Frame.OfClose(4000)]);
        Assert.Equal(Ending.Clean, await client.ReadEndAsync());
        Assert.False(client.Tls!.SawEndOfSocket);
    }

    [Fact]
    public async Task Keys_may_be_updated_between_messages_and_amid_a_backlog()
    {
        Server.ClientTls.EnabledSslProtocols = SslProtocols.Tls13;
        var (client, handler) = await OpenAsync();
        var usual = Records(client, Frame.OfText("same"));
        client.Tls!.UpdateKeys();
        var updating = Records(client, Frame.OfText("same"));
        Assert.True(updating.Length > usual.Length);
        await client.SendRawAsync([.. usual, .. updating]);
        await client.ExpectAsync(Frame.OfText("same"), Frame.OfText("same"));

        var backlog = Flood()[..20];
        handler.Send(backlog);
        foreach (var frame in backlog)
        {
            client.Tls.UpdateKeys();
            await client.SendAsync(new Frame(Frame.Final | Frame.Pong));
            await client.ExpectAsync(frame);
        }

        await client.ExpectEchoAsync();
    }

    [Theory]
    [InlineData(0)]
    [InlineData(3)]
    [InlineData(10)]
    public async Task A_damaged_record_cuts_its_own_connection_alone(int place)
    {
        var (client, handler) = await OpenAsync();
        var record = Records(client, Frame.OfText("damaged"));
        record[place] ^= 0x7f;
        await client.SendRawAsync([.. record, .. new byte[40_000]]);

        Assert.Null(await handler.Closing.Task.InTime());
        Assert.Equal(0, handler.Received);
        await UntilNoSocketsAsync();
        await ExpectOthersServedAsync();
    }

    [Fact]
    public async Task A_socket_that_ends_inside_a_record_keeps_what_came_before()
    {
        var (client, handler) = await OpenAsync();
        await client.SendRawAsync(Records(client, Frame.OfText("whole"), Frame.OfText("cut short"))[..^1]);
        client.HalfClose();

        await client.ExpectAsync(Frame.OfText("whole"), Frame.OfClose(1000));
        Assert.Equal(1, handler.Received);
    }

    private static byte[] Records(RawWebSocket client, params Frame[] frames) => [.. frames.SelectMany(frame => client.Tls!.RecordsOf(frame.ToMasked()))];

    // The second turn begins after the first has ended, so it sees whatever was sent before this.
    private static async Task LetLoopReadAsync(EchoHandler handler)
    {
        var (loop, done) = (handler.Socket.Loop!, new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously));
        loop.Schedule(_ => loop.Schedule(_ => done.SetResult(), null), null);
        await done.Task.InTime();
    }
}
