using System.Net;
using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.Bayeux;

public sealed class EventSourceTests
{
    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_stream_opens_at_once_and_carries_what_was_queued_and_what_follows(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);
        var client = await host.Poller().JoinAsync("/a");
        await host.Server.PublishAsync("/a", 1);

        var stream = await EventStream.OpenAsync(host, $"/faye/{client.Id}");

        Assert.Equal("text/event-stream", stream.Response.Content.Headers.ContentType?.MediaType);
        Assert.Equal("retry: 5000", await stream.NextBlockAsync());
        Assert.Equal("""data: [{"channel":"/a","data":1}]""", await stream.NextBlockAsync());
        await client.PublishAsync("/a", "[1,\r\n\n\"a\\nb\"]");
        Assert.Equal("""data: [{"channel":"/a","data":[1,   "a\nb"]}]""", await stream.NextBlockAsync());
    }

    [Fact]
    public async Task Its_connect_is_answered_at_once_and_leaves_the_waiting_to_the_client()
    {
        await using var host = await TestHost.StartAsync();
        var client = await host.Poller().JoinAsync("/a");
        var stream = await EventStream.OpenAsync(host, $"/faye/{client.Id}");

        var reply = await client.CallAsync(client.ConnectMessage(type: "eventsource"));

        reply.AssertSuccess().GetProperty("advice").AssertIs("""{"reconnect":"retry","interval":45000,"timeout":0}""");
        await host.Server.PublishAsync("/a", 1);
        Assert.Equal(["1"], await stream.NextDataAsync());
    }

    [Fact]
    public async Task A_quiet_stream_gets_a_comment_at_each_ping_interval()
    {
        var time = new FakeTimeProvider();
        await using var host = await TestHost.StartAsync(time: time, options: options => options.WebSocket.PingInterval = new SocketOptions().PingInterval);
        var stream = await EventStream.OpenAsync(host, $"/faye/{(await host.Poller().JoinAsync()).Id}");
        await stream.NextBlockAsync();

        for (var i = 0; i < 2; i++)
        {
            time.Advance(TimeSpan.FromSeconds(25));
            Assert.Equal(":", await stream.NextBlockAsync());
        }
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_newer_stream_ends_the_older_one_and_a_disconnect_ends_that(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);
        var client = await host.Poller().JoinAsync("/a");
        var older = await EventStream.OpenAsync(host, $"/faye/{client.Id}");
        var newer = await EventStream.OpenAsync(host, $"/faye/{client.Id}");

        Assert.Empty(await older.NextDataAsync());
        await host.Server.PublishAsync("/a", 1);
        Assert.Equal(["1"], await newer.NextDataAsync());

        await client.DisconnectAsync();
        Assert.Null(await newer.NextBlockAsync());
    }

    [Fact]
    public async Task There_is_no_stream_for_an_unknown_client()
    {
        await using var host = await TestHost.StartAsync();

        var stream = await EventStream.OpenAsync(host, "/faye/gone");

        Assert.Equal((HttpStatusCode.Unauthorized, "Unknown client: gone"), (stream.Response.StatusCode, await stream.NextBlockAsync()));
    }
}
