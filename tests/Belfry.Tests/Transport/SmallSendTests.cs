using Belfry.Transport.Native;

namespace Belfry.Tests.Transport;

/// <summary>Sends that a loop gathers, made through io_uring where this kernel allows it, and as where none does.</summary>
public abstract class SmallSendTests : CarrierTests
{
    private readonly bool _hasRing;

    private SmallSendTests(bool mayUseRing)
        : base(TransportMode.Auto)
    {
        using var probe = mayUseRing ? SendRing.TryCreate(1) : null;
        _hasRing = probe is not null;
        Server.Options = options => (options.MayUseIoUring, options.EventLoops) = (mayUseRing, 1);
    }

    [Fact]
    public async Task More_sockets_than_a_batch_holds_each_get_their_own_bytes_whatever_became_of_their_neighbours()
    {
        List<(RawWebSocket Client, EchoHandler Handler)> sockets = [];
        while (sockets.Count < 150)
        {
            sockets.Add(await OpenAsync());
        }

        // Within one turn, so that the sends are the first to learn of the resets.
        await OnLoopAsync(sockets[0].Handler, () =>
        {
            foreach (var (index, (client, handler)) in sockets.Index())
            {
                if (index % 10 == 5)
                {
                    client.Reset();
                }

                handler.Send(MessageOf(index));
            }
        });

        foreach (var (index, (client, handler)) in sockets.Index())
        {
            await (index % 10 == 5 ? handler.Closing.Task.InTime() : client.ExpectAsync(MessageOf(index)));
        }
    }

    [Fact]
    public async Task Small_sends_that_fill_a_socket_lose_nothing_and_hold_up_nobody()
    {
        var (client, handler) = await OpenAsync();
        var (loop, sent) = (handler.Socket.Loop!, 0);
        var full = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);

        // One a turn, until the transport takes no more.
        void SendNext(object? state)
        {
            if (handler.Backlog > 0)
            {
                full.SetResult();
                return;
            }

            handler.Send(MessageOf(sent++));
            loop.Schedule(SendNext, null);
        }

        await OnLoopAsync(handler, () => SendNext(null));
        await full.Task.InTime();

        await ExpectOthersServedAsync();
        await client.ExpectAsync(Enumerable.Range(0, sent).Select(MessageOf));
        await client.ExpectEchoAsync();
    }

    private static Frame MessageOf(int number) => Frame.OfBinary(Noise(890 + (number % 100), seed: number));

    private Task OnLoopAsync(EchoHandler handler, Action work)
    {
        var loop = handler.Socket.Loop!;
        Assert.Equal(_hasRing, loop.Batch.HasRing);
        var task = new Task(work, TaskCreationOptions.RunContinuationsAsynchronously);
        loop.Schedule(_ => task.RunSynchronously(), null);
        return task.InTime();
    }

    public sealed class ThroughRing() : SmallSendTests(mayUseRing: true);

    public sealed class Plain() : SmallSendTests(mayUseRing: false);

    public sealed class OverTls : SmallSendTests
    {
        public OverTls()
            : base(mayUseRing: true) => Server.UsesTls = true;
    }
}
