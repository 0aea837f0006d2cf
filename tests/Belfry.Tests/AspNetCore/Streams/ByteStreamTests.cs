using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;

namespace Belfry.Tests.AspNetCore.Streams;

public abstract class ByteStreamTests(TransportMode carrier)
{
    [Fact]
    public async Task Its_own_bodies_go_unframed_and_data_as_lines_until_a_close()
    {
        await using var host = await TestHost.StartAsync(carrier);
        var stream = await StreamClient.OpenAsync(host, "/stream/a");

        await host.PushAsync("/a", "0", new(Stream: new([1, 255])));
        await host.PushAsync("/a", bodies: new(Stream: new([])));
        await host.PushAsync("/a", "[1,\n2]");
        await host.PushAsync("/a", bodies: new(Stream: new([], Close: true)));
        await host.PushAsync("/a", "3");

        Assert.Equal([1, 255], await stream.NextBytesAsync(2));
        Assert.Equal("[1, 2]\n", await stream.RestAsync());
    }

    [Theory]
    [InlineData("text/html", "text/plain")]
    [InlineData("text/event-stream", "text/event-stream")]
    public async Task Its_headers_come_at_once_and_never_make_it_a_page(string accept, string type)
    {
        await using var host = await TestHost.StartAsync(carrier, options: PlainDoors.Rules());
        var head = await host.PushAsync("/kept/a", "1");

        var response = (await StreamClient.OpenAsync(host, "/stream/kept/a?since=forged", ("Accept", accept))).Response;

        Assert.Equal((type, "nosniff"), (response.Content.Headers.ContentType!.MediaType, response.HeaderText("X-Content-Type-Options")));
        Assert.Equal((head, "false"), (response.HeaderText("Belfry-Position"), response.HeaderText("Belfry-Recovered")));
    }

    [Fact]
    public async Task Envelopes_are_lines_that_start_with_the_opening_notice()
    {
        await using var host = await TestHost.StartAsync(carrier);
        var stream = await StreamClient.OpenAsync(host, "/stream/a/*?envelope=true");

        await host.PushAsync("/a/b", bodies: new(Stream: new("one\ntwo"u8.ToArray())));

        Assert.Equal("""{"channel":"/meta/notice","data":{"type":"live","subscription":"/a/*"}}""", await stream.NextLineAsync());
        Assert.Equal("""{"channel":"/a/b","text":"one\ntwo"}""", await stream.NextLineAsync());
    }

    [Fact]
    public async Task A_stream_that_the_server_cuts_short_does_not_look_whole()
    {
        await using var host = await TestHost.StartAsync(carrier);
        var stream = await StreamClient.OpenAsync(host, "/stream/a");

        host.OpenSessions().Single().Close(SessionEnd.Disconnected);

        await Assert.ThrowsAnyAsync<IOException>(stream.RestAsync);
    }

    [Fact]
    public async Task A_close_in_mid_replay_ends_streams_and_sockets_and_one_from_before_does_not()
    {
        var gate = new Gate();
        await using var host = await TestHost.StartAsync(
            carrier,
            options: PlainDoors.Rules() + (options => options.Limits.MaxQueueBytes = 32 * 1024),
            belfry: belfry => belfry.OnOutgoing(async _ => await gate.PassAsync()),
            app: app =>
            {
                app.MapBelfry();
                app.MapSocket("/socket", async socket =>
                {
                    await socket.JoinAsync("/kept/a", new() { Last = 100 });
                    await Task.Delay(Timeout.Infinite, socket.Closed);
                });
            });
        var close = new Bodies(new SocketBody(SocketFrame.Close, [], 4000), new StreamBody([], Close: true));
        var lines = Enumerable.Range(0, 20).Select(i => $"\"{i,1000}\"").ToArray();
        await host.PushAsync("/kept/a", bodies: close);
        await Task.WhenAll(lines.Select(line => host.PushAsync("/kept/a", line)));
        var stream = await StreamClient.OpenAsync(host, "/stream/kept/a?last=100");
        RoomClient[] sockets = [await RoomClient.OpenAsync(host, "/ws/kept/a?last=100"), await RoomClient.OpenAsync(host, "/socket")];
        await gate.ReachedAsync(3);

        await host.PushAsync("/kept/a", bodies: close);
        gate.Open();

        Assert.Equal(string.Join('\n', [.. lines, ""]), await stream.RestAsync());
        foreach (var socket in sockets)
        {
            Assert.Equal(lines, await socket.NextTextsAsync(lines.Length));
            Assert.Equal((4000, ""), await socket.ClosedAsync());
        }
    }

    [Fact]
    public async Task A_replay_larger_than_the_queue_is_streamed()
    {
        await using var host = await TestHost.StartAsync(carrier, options: PlainDoors.Rules(kept: 500) + (options => options.Limits.MaxQueueBytes = 32 * 1024));
        var lines = Enumerable.Range(0, 500).Select(i => $"\"{i,1000}\"").ToArray();
        foreach (var line in lines)
        {
            await host.PushAsync("/kept/a", line);
        }

        var stream = await StreamClient.OpenAsync(host, "/stream/kept/a?last=500");

        foreach (var line in lines)
        {
            Assert.Equal(line, await stream.NextLineAsync());
        }
    }

    public sealed class Native() : ByteStreamTests(TransportMode.Auto);

    public sealed class Portable() : ByteStreamTests(TransportMode.Portable);
}
