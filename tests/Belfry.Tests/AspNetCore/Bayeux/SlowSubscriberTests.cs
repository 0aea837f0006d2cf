using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.Bayeux;

public sealed class SlowSubscriberTests
{
    private const string TooSlow = "Too slow. More than limits.maxQueueBytes (262144) was waiting";

    private readonly FakeTimeProvider _time = new();

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_socket_that_stops_reading_is_closed_with_1013_while_the_others_lose_nothing(TransportMode carrier)
    {
        await using var host = await StartAsync(carrier);
        var slow = await host.SocketAsync().JoinAsync("/a");

        var sent = await PublishUntilOneIsEndedAsync(host);

        Assert.Equal((1013, TooSlow), await slow.ClosedAsync());
        Assert.InRange(slow.Deliveries.Count, 1, sent - 1);
        Assert.Equal(Enumerable.Range(0, slow.Deliveries.Count).Select(Data), slow.Deliveries.Data());
    }

    [Fact]
    public async Task A_client_that_stops_polling_is_told_why_on_its_next_poll_until_it_would_have_expired()
    {
        await using var host = await StartAsync(TransportMode.Auto);
        var slow = await host.Poller().JoinAsync("/a");

        await PublishUntilOneIsEndedAsync(host);

        var reply = await slow.CallAsync(slow.ConnectMessage());
        reply.AssertError($"401:{slow.Id}:Unknown client. {TooSlow}");
        reply.GetProperty("advice").AssertIs("""{"reconnect":"handshake"}""");
        _time.Advance(TimeSpan.FromSeconds(90));
        (await slow.ConnectAsync()).AssertError($"401:{slow.Id}:Unknown client");
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task An_event_stream_that_is_never_read_is_cut(TransportMode carrier)
    {
        await using var host = await StartAsync(carrier);
        var slow = await host.Poller().JoinAsync("/a");
        await EventStream.OpenAsync(host, $"/faye/{slow.Id}");

        await PublishUntilOneIsEndedAsync(host);
        (await slow.ConnectAsync()).AssertError($"401:{slow.Id}:Unknown client. {TooSlow}");

        // The kernel's clock says when it last read, so no fake time can be given.
        await Deadline.UntilAsync(() =>
        {
            _time.Advance(TimeSpan.FromSeconds(5));
            // All that is left is the other subscriber's socket.
            return (host.OpenRequests, host.OpenSockets) == (carrier == TransportMode.Portable ? 1 : 0, 1);
        });
        Assert.Contains(host.Logs.Entries, entry => entry.Message.StartsWith("A stream to 127.0.0.1 was cut", StringComparison.Ordinal));
    }

    [Fact]
    public async Task A_reader_in_process_that_falls_behind_gets_an_exception()
    {
        await using var host = await StartAsync(TransportMode.Auto);
        var slow = await host.Server.SubscribeAsync<string>("/a");

        await PublishUntilOneIsEndedAsync(host);

        Assert.Equal(TooSlow, (await Assert.ThrowsAsync<BelfryException>(() => slow.FirstAsync(1))).Message);
    }

    private static string Data(int number) => $"\"{number}".PadRight(50_000, 'x') + '"';

    // How much the kernel buffers for a socket varies, so no fixed number of messages would do.
    private static async Task<int> PublishUntilOneIsEndedAsync(TestHost host)
    {
        BayeuxClient[] others = [await host.SocketAsync().JoinAsync("/a"), await host.Poller().JoinAsync("/a")];
        var sent = 0;
        for (; !host.Logs.Entries.Any(entry => entry.Message.EndsWith($" of user (anonymous) was ended at a message on /a. {TooSlow}.", StringComparison.Ordinal)); sent++)
        {
            Assert.True(sent < 2000, "No session was ended.");
            await PublishAsync(sent);
        }

        await PublishAsync(sent);
        return sent;

        async Task PublishAsync(int number)
        {
            await host.Server.PublishJsonAsync("/a", System.Text.Encoding.ASCII.GetBytes(Data(number))).InTime();
            foreach (var other in others)
            {
                Assert.Equal([Data(number)], await other.NextDataAsync());
            }
        }
    }

    private Task<TestHost> StartAsync(TransportMode carrier) =>
        TestHost.StartAsync(carrier, _time, options => options.Limits.MaxQueueBytes = 256 * 1024);
}
