using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.SocketIo;

public sealed class HeartbeatTests
{
    private const int Interval = 25, Timeout = 10;

    private readonly FakeTimeProvider _time = new();

    [Theory, ClassData(typeof(PollingAndCarriers))]
    public async Task In_version_4_the_server_pings_and_a_client_that_stops_answering_is_dropped(SocketIoLink link, TransportMode carrier)
    {
        await using var host = await StartAsync(carrier);
        var client = await SocketIoWire.ConnectAsync(host, link);
        for (var round = 0; round < 3; round++)
        {
            Pass(Interval);
            Assert.Equal("2", await client.Engine.NextTextAsync());
            await client.Engine.SendAsync("3");
            await client.AssertNothingAsync();
        }

        Pass(Interval);
        Assert.Equal("2", await client.Engine.NextTextAsync());
        Pass(Timeout - 1);
        await EndsInASecondAsync(host, link);

        Assert.Null(await client.Engine.NextAsync());
        await host.EmptyAsync();
    }

    [Theory, ClassData(typeof(PollingAndCarriers))]
    public async Task In_version_3_the_client_pings_and_is_dropped_when_it_stops(SocketIoLink link, TransportMode carrier)
    {
        await using var host = await StartAsync(carrier);
        var client = await SocketIoWire.ConnectAsync(host, link, version: 3);
        foreach (var data in new[] { "", "with data", "" })
        {
            Pass(Interval + Timeout - 1);
            await client.Engine.SendAsync("2" + data);
            Assert.Equal("3" + data, await client.Engine.NextTextAsync());
        }

        Pass(Interval + Timeout - 1);
        await EndsInASecondAsync(host, link);

        Assert.Null(await client.Engine.NextAsync());
        await host.EmptyAsync();
    }

    [Theory, InlineData(SocketIoLink.Polling), InlineData(SocketIoLink.Upgraded)]
    public async Task A_client_that_sends_other_packets_is_kept_and_still_pinged(SocketIoLink link)
    {
        await using var host = await StartAsync();
        var client = await SocketIoWire.ConnectAsync(host, link);
        var pings = 0;

        for (var seconds = 0; seconds < 3 * Interval; seconds += 5)
        {
            Pass(5);
            await client.AskAsync("""["/open/a",1]""");
            while (await client.Engine.NextTextAsync() is var packet && packet?.StartsWith("43", StringComparison.Ordinal) != true)
            {
                Assert.Equal("2", packet);
                pings++;
            }
        }

        // The last one may be behind the ack.
        Assert.InRange(pings, 2, 3);
    }

    // At sixteen packets a round trip, a ping at the back would come after both sides had given up.
    [Fact]
    public async Task A_ping_does_not_wait_behind_the_backlog_of_a_polling_client()
    {
        await using var host = await StartAsync();
        var client = await SocketIoWire.ConnectAsync(host, SocketIoLink.Polling);
        await client.Engine.SendAsync([.. Enumerable.Range(0, 100).Select(id => $"""42{id}["/open/a",1]""")]);

        Pass(Interval);

        var poll = await client.Engine.PollAsync();
        Assert.Equal(["2", .. Enumerable.Range(0, 15).Select(id => $$"""43{{id}}[{"ok":true}]""")], poll.Select(packet => packet.Text));
    }

    [Theory, ClassData(typeof(PollingAndCarriers))]
    public async Task A_connection_that_connects_no_namespace_is_closed_at_the_first_message_timeout(SocketIoLink link, TransportMode carrier)
    {
        await using var host = await ChannelHost.StartAsync(carrier, _time, options => options.Limits.FirstMessageTimeout = TimeSpan.FromSeconds(7));
        var (silent, late) = (await SocketIoWire.OpenAsync(host, link), await SocketIoWire.OpenAsync(host, link));
        await Deadline.UntilAsync(() => link == SocketIoLink.Polling || host.OpenSockets == 2);
        Pass(6);
        await late.JoinAsync();

        Pass(1);

        await silent.AssertClosedAsync(1013);
        Pass(60);
        await late.AssertNothingAsync();
    }

    [Fact]
    public async Task A_handshake_that_is_never_followed_up_is_forgotten()
    {
        await using var host = await StartAsync();
        await SocketIoWire.OpenAsync(host, SocketIoLink.Polling);
        await SocketIoWire.OpenAsync(host, SocketIoLink.Polling, version: 3);

        Pass(60);

        await host.EmptyAsync();
    }

    private Task<TestHost> StartAsync(TransportMode carrier = TransportMode.Auto) => ChannelHost.StartAsync(carrier, _time, options =>
        (options.WebSocket.PingInterval, options.WebSocket.PingTimeout) = (TimeSpan.FromSeconds(Interval), TimeSpan.FromSeconds(Timeout)));

    private async Task EndsInASecondAsync(TestHost host, SocketIoLink link)
    {
        var session = Assert.Single(host.OpenSessions());
        Pass(1);

        // A socket is given more time if its reader has yet to return from the message that it has just answered.
        await Deadline.UntilAsync(() =>
        {
            Pass(link == SocketIoLink.Polling || session.End is not null ? 0 : 1);
            return session.End is not null;
        });
    }

    private void Pass(int seconds)
    {
        for (var i = 0; i < seconds; i++)
        {
            _time.Advance(TimeSpan.FromSeconds(1));
        }
    }
}
