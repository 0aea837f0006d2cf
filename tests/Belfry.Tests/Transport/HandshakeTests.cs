using System.Text;

namespace Belfry.Tests.Transport;

public abstract class HandshakeTests(TransportMode transport) : CarrierTests(transport)
{
    [Fact]
    public async Task The_101_proves_the_key_and_agrees_to_nothing_unasked()
    {
        var (client, _) = await OpenAsync();

        var headers = client.Handshake.Headers;
        Assert.Equal("s3pPLMBiTxaQ9kYGzzhZRbK+xOo=", headers["Sec-WebSocket-Accept"]);
        Assert.Equal(("websocket", "Upgrade"), (headers["Upgrade"], headers["Connection"]));
        Assert.Equal(["Connection", "Date", "Sec-WebSocket-Accept", "Server", "Upgrade"], headers.Keys.Order());
    }

    [Theory]
    [InlineData("Connection: Upgrade", "connection: keep-alive, upgrade")]
    [InlineData("Upgrade: websocket", "UPGRADE: WebSocket")]
    [InlineData("Upgrade: websocket", "Upgrade: other, websocket")]
    public async Task Headers_may_be_lists_and_in_any_case(string usual, string other)
    {
        var client = await ConnectAsync();
        await client.SendAsync(RawWebSocket.Request("/").Replace(usual, other));

        Assert.Equal(101, (await client.ReadResponseAsync()).Status);
        await Server.NextHandlerAsync();
        await client.ExpectEchoAsync();
    }

    [Theory]
    [InlineData("Version: 13", "Version: 8", 426, "must be 13")]
    [InlineData("Sec-WebSocket-Version", "Other", 426, "must be 13")]
    [InlineData("Sec-WebSocket-Key", "Other", 400, "16 bytes")]
    [InlineData(RawWebSocket.Key, "c2hvcnQ=", 400, "16 bytes")]
    [InlineData(RawWebSocket.Key, "dGhlIHNhbXBsZSBub25jZSBhbmQgbW9yZQ==", 400, "16 bytes")]
    [InlineData(RawWebSocket.Key, "!!!!!!!!!!!!!!!!!!!!!!==", 400, "16 bytes")]
    [InlineData("GET", "POST", 400, "GET")]
    [InlineData("Connection: Upgrade", "Connection: keep-alive", 400, "Connection: Upgrade")]
    [InlineData("\r\n\r\n", "\r\nContent-Length: 2\r\n\r\nhi", 400, "no body")]
    public async Task A_faulty_handshake_is_told_what_is_wrong(string right, string wrong, int status, string words)
    {
        var client = await ConnectAsync();
        await client.SendAsync(RawWebSocket.Request("/").Replace(right, wrong));

        var response = await client.ReadResponseAsync();
        Assert.Equal((status, "13"), (response.Status, response.Headers["Sec-WebSocket-Version"]));
        Assert.Contains(words, response.Body);
        Assert.Equal(0, Server.Sockets.Count);
    }

    [Theory]
    [InlineData("chat", "chat")]
    [InlineData("v2.chat , v1.chat", "v2.chat")]
    [InlineData("é, chat", "chat")]
    [InlineData("é", null)]
    public async Task The_chosen_subprotocol_is_named(string offered, string? chosen)
    {
        var (client, _) = await OpenAsync($"Sec-WebSocket-Protocol: {offered}");

        Assert.Equal(chosen, client.Handshake.Headers.GetValueOrDefault("Sec-WebSocket-Protocol"));
    }

    [Theory]
    [InlineData("")]
    [InlineData("GET /first HTTP/1.1\r\nHost: localhost\r\n\r\n")]
    public async Task Frames_right_behind_the_request_are_not_lost(string pipelined)
    {
        var client = await ConnectAsync();
        var cut = Frame.OfText("cut in two").ToMasked();
        await client.SendAsync([.. Encoding.ASCII.GetBytes(pipelined + RawWebSocket.Request("/")), .. Frame.OfText("whole").ToMasked(), .. cut[..9]]);

        if (pipelined != "")
        {
            Assert.Equal("/first", (await client.ReadResponseAsync()).Body);
        }

        Assert.Equal(101, (await client.ReadResponseAsync()).Status);
        await Server.NextHandlerAsync();
        await client.ExpectAsync(Frame.OfText("whole"));
        await client.SendAsync(cut[9..]);
        await client.ExpectAsync(Frame.OfText("cut in two"));
    }

    [Fact]
    public async Task An_upgrade_between_a_large_response_and_more_frames_than_Kestrel_buffers_loses_nothing()
    {
        var large = new string('x', 6_000_000);
        Server.Http = context => EchoServer.AnswerAsync(context, large);
        var frames = Flood()[..40];
        var client = await ConnectAsync();
        await client.SendAsync("GET / HTTP/1.1\r\nHost: localhost\r\n\r\n" + RawWebSocket.Request("/"));
        var sending = client.SendAsync(frames);

        Assert.Equal(large, (await client.ReadResponseAsync()).Body);
        Assert.Equal(101, (await client.ReadResponseAsync()).Status);
        await Server.NextHandlerAsync();
        await client.ExpectAsync(frames);
        await sending;
    }

    [Fact]
    public async Task Clients_that_vanish_during_the_handshake_leave_nothing_behind()
    {
        for (var i = 0; i < 100; i++)
        {
            var client = await ConnectAsync();
            await client.SendAsync(RawWebSocket.Request("/"));
            (i % 2 == 0 ? client.Reset : (Action)client.Dispose)();
        }

        // The clock stands still, so a stop would wait for ever on a socket whose end had been missed.
        await Server.StopAsync();
        await UntilNoSocketsAsync();
    }

    public sealed class Native() : HandshakeTests(TransportMode.Auto);

    public sealed class Portable() : HandshakeTests(TransportMode.Portable);

    public sealed class NativeTls : HandshakeTests
    {
        public NativeTls()
            : base(TransportMode.Auto) => Server.UsesTls = true;
    }
}
