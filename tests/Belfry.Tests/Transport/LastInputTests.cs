using System.Text;
using Microsoft.AspNetCore.Connections.Features;

namespace Belfry.Tests.Transport;

/// <summary>A client that says its piece and leaves without waiting.</summary>
public abstract class LastInputTests(TransportMode transport) : CarrierTests(transport)
{
    private readonly TaskCompletionSource<EchoHandler> _handler = new(TaskCreationOptions.RunContinuationsAsynchronously);

    [Fact]
    public async Task What_it_sent_on_getting_the_101_is_handled_even_if_its_end_overtakes_the_hand_over()
    {
        var proceed = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        (Server.Handler, Server.AfterUpgrade) = (_handler.SetResult, () => proceed.Task);
        var client = await ConnectAsync();
        await client.SendAsync(RawWebSocket.Request("/"));
        Assert.Equal(101, (await client.ReadResponseAsync()).Status);

        await client.SendAsync(Frame.OfText("last"), Frame.OfClose(4000));
        client.HalfClose();
        await LetEveryLoopTurnAsync();
        proceed.SetResult();

        await ExpectHandledAsync(messages: 1);
        if (Server.ExpectsNativeSockets)
        {
            await client.ExpectAsync(Frame.OfText("last"), Frame.OfClose(4000));
        }
    }

    [Fact]
    public async Task What_it_sent_behind_its_request_is_handled_even_if_its_end_overtakes_the_101()
    {
        Server.Handler = _handler.SetResult;
        Server.BeforeUpgrade = context => Patience.UntilAsync(() => context.RequestAborted.IsCancellationRequested);
        var client = await ConnectAsync();

        byte[] all = [.. Encoding.ASCII.GetBytes(RawWebSocket.Request("/")), .. Frame.OfText("last").ToMasked(), .. Frame.OfClose(4000).ToMasked()];
        await client.SendAsync(all);
        client.HalfClose();

        await ExpectHandledAsync(messages: 1);
    }

    [Fact]
    public async Task What_waited_behind_a_busy_handler_is_handled_even_though_a_reply_has_bounced()
    {
        Server.Handler = _handler.SetResult;
        var (client, handler) = await OpenAsync();
        await client.SendAsync(Frame.OfText(EchoHandler.Hold), Frame.OfText("read with it"));
        await handler.Held.Task.InTime();
        await client.SendAsync(Frame.OfText("left in the socket"), Frame.OfClose(4000));
        client.Dispose();
        await LetEveryLoopTurnAsync();

        handler.Send(Frame.OfText("bounces"));
        await Patience.UntilAsync(() => handler.Backlog == 0);
        await LetEveryLoopTurnAsync();
        handler.Release.SetResult();

        await ExpectHandledAsync(messages: 3);
    }

    [Fact]
    public async Task Its_close_is_answered_only_after_all_before_it_so_a_reset_that_follows_loses_nothing()
    {
        Server.Handler = _handler.SetResult;
        var (client, handler) = await OpenAsync();
        await client.SendAsync(Frame.OfText(EchoHandler.Hold), Frame.OfText("read with it"));
        await handler.Held.Task.InTime();
        await client.SendAsync(Frame.OfText("left in the socket"), Frame.OfClose(4000));
        await LetEveryLoopTurnAsync();

        handler.Send(Frame.OfText("still open"));
        await client.ExpectAsync(Frame.OfText("still open"));
        handler.Release.SetResult();
        await client.ExpectAsync(Frame.OfText("read with it"), Frame.OfText("left in the socket"), Frame.OfClose(4000));
        client.Reset();

        await ExpectHandledAsync(messages: 3);
    }

    private async Task ExpectHandledAsync(int messages)
    {
        var handler = await _handler.Task.InTime();
        Assert.Equal((4000, messages), ((await handler.Closing.Task.InTime())?.Code, handler.Received));
        await UntilNoSocketsAsync();
    }

    // Connections are dealt out in turn, so each loop answers one of these, and has by then seen what came before it.
    private async Task LetEveryLoopTurnAsync()
    {
        for (var i = 0; i < EchoServer.Loops; i++)
        {
            var other = await ConnectAsync();
            await other.SendAsync("GET / HTTP/1.1\r\nHost: localhost\r\n\r\n");
            await other.ReadResponseAsync();
        }
    }

    public sealed class Native() : LastInputTests(TransportMode.Auto)
    {
        // A close() with a reply unread is a reset. Kestrel's own transport discards what it holds at one.
        [Theory]
        [InlineData(false)]
        [InlineData(true)]
        public async Task What_waited_behind_a_busy_handler_is_handled_after_a_reset(bool staysWithKestrel)
        {
            Server.Handler = _handler.SetResult;
            Server.BeforeUpgrade = context =>
            {
                // As under TLS, the request then seems not to have come straight from the socket.
                context.Features.Set(staysWithKestrel ? null : context.Features.Get<IConnectionTransportFeature>());
                return Task.CompletedTask;
            };
            var (client, handler) = await OpenAsync();
            await client.SendAsync(Frame.OfText(EchoHandler.Hold), Frame.OfText("read with it"));
            await handler.Held.Task.InTime();
            await client.SendAsync(Frame.OfText("left in the socket"), Frame.OfClose(4000));
            client.Reset();
            await LetEveryLoopTurnAsync();

            handler.Release.SetResult();

            await ExpectHandledAsync(messages: 3);
        }
    }

    public sealed class Portable() : LastInputTests(TransportMode.Portable);

    public sealed class NativeTls : LastInputTests
    {
        public NativeTls()
            : base(TransportMode.Auto) => Server.UsesTls = true;
    }
}
