using System.Net;
using System.Net.WebSockets;
using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.SocketIo;

public sealed class UpgradeTests
{
    [Theory, InlineData(3, TransportMode.Auto), InlineData(4, TransportMode.Auto), InlineData(4, TransportMode.Portable)]
    public async Task A_probe_ends_every_poll_and_what_is_queued_moves_to_the_socket(int version, TransportMode carrier)
    {
        await using var host = await ChannelHost.StartAsync(carrier);
        var client = await host.ListenAsync("/open/a", SocketIoLink.Polling, version);
        var held = client.Engine.PollAsync();

        var socket = await client.Engine.ProbeAsync();
        Assert.Equal("6", Assert.Single(await held).Text);
        Assert.Equal("6", Assert.Single(await client.Engine.PollAsync()).Text);
        await client.EmitAsync("""["/open/a",1]""");
        await host.PushAsync("/open/a", """{"$binary":"AQI="}""");
        await client.Engine.UpgradeAsync(socket);

        Assert.Equal("""42["/open/a",1]""", await client.NextTextAsync());
        Assert.Equal([[1, 2]], (await client.NextAsync()).Attachments);
        await client.AssertNothingAsync();
        Assert.Equal(HttpStatusCode.BadRequest, (await client.Engine.RequestAsync(HttpMethod.Get)).Status);
        Assert.Equal(HttpStatusCode.BadRequest, (await client.Engine.PostAsync("1")).Status);
        await Assert.ThrowsAsync<WebSocketException>(client.Engine.OpenSocketAsync);
        await client.AssertNothingAsync();
        socket.Abort();
        await host.EmptyAsync();
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_client_may_post_its_connect_and_upgrade_without_a_probe(TransportMode carrier)
    {
        await using var host = await ChannelHost.StartAsync(carrier);
        var client = await SocketIoWire.OpenAsync(host, SocketIoLink.Polling);
        await client.Engine.SendAsync("40");

        await client.Engine.UpgradeAsync(await client.Engine.OpenSocketAsync());

        Assert.StartsWith("""40{"sid":"sio_""", await client.NextTextAsync());
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_failed_upgrade_leaves_the_polling_alive_and_may_be_tried_again(TransportMode carrier)
    {
        var time = new FakeTimeProvider();
        await using var host = await ChannelHost.StartAsync(carrier, time);
        var client = await host.ListenAsync("/open/a", SocketIoLink.Polling);
        Func<ClientWebSocket, Task>[] failures =
        [
            socket => socket.CloseAsync(WebSocketCloseStatus.NormalClosure, null, default),
            socket => Task.Run(socket.Abort),
            async socket =>
            {
                await EngineIoWire.SendAsync(socket, """42["/open/a","too early"]""");
                Assert.Null(await client.Engine.ReadAsync(socket));
            },
            async socket =>
            {
                Assert.Null(await client.Engine.ReadAsync(await client.Engine.OpenSocketAsync()));
                time.Advance(new SocketOptions().PingTimeout);
                Assert.Null(await client.Engine.ReadAsync(socket));
            },
        ];

        foreach (var fail in failures)
        {
            await fail(await client.Engine.ProbeAsync()).InTime();
            await Deadline.UntilAsync(() => host.OpenSockets == 0);
            var poll = client.Engine.PollAsync();
            await host.PushAsync("/open/a", "1");
            Assert.Equal("""42["/open/a",1]""", Assert.Single(await poll).Text);
        }

        await client.Engine.UpgradeAsync();
        await client.AssertNothingAsync();
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task An_upgrade_waits_for_the_post_that_is_being_handled(TransportMode carrier)
    {
        var gate = new Gate();
        await using var host = await ChannelHost.StartAsync(carrier, belfry: belfry =>
            belfry.OnIncoming(context => context.Channel == "/open/slow" ? new(gate.PassAsync()) : default));
        var client = await host.ListenAsync("/open/*", SocketIoLink.Polling);
        var post = client.Engine.SendAsync("""42["/open/slow",1]""", """42["/open/a",2]""");
        await gate.ReachedAsync();

        await client.Engine.UpgradeAsync();
        await client.EmitAsync("""["/open/a",3]""");
        gate.Open();

        await post;
        Assert.Equal(["""42["/open/slow",1]""", """42["/open/a",2]""", """42["/open/a",3]"""], await client.NextTextsAsync(3));
    }

    [Fact]
    public async Task A_probe_is_closed_with_its_connection()
    {
        await using var host = await ChannelHost.StartAsync(time: new());
        var client = await SocketIoWire.ConnectAsync(host, SocketIoLink.Polling);
        var socket = await client.Engine.ProbeAsync();

        await client.Engine.SendAsync("1");

        Assert.Null(await client.Engine.ReadAsync(socket));
        await host.EmptyAsync();
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task Clients_that_upgrade_in_a_stream_of_messages_get_each_once_and_in_order(TransportMode carrier)
    {
        const int Count = 1500;
        await using var host = await ChannelHost.StartAsync(carrier);
        var clients = await Task.WhenAll(Enumerable.Range(0, 6).Select(index => host.ListenAsync("/open/a", SocketIoLink.Polling, 3 + (index % 2))));

        var hearing = Task.WhenAll(clients.Select(async (client, index) =>
        {
            var early = await client.NextTextsAsync(1 + (index * 20));
            await client.Engine.UpgradeAsync();
            return early.Concat(await client.NextTextsAsync(Count - early.Length));
        }));
        for (var number = 0; number < Count; number++)
        {
            await host.PushAsync("/open/a", $"{number}");
            await Task.Yield();
        }

        Assert.All(await hearing, heard => Assert.Equal(Enumerable.Range(0, Count).Select(number => $"""42["/open/a",{number}]"""), heard));
    }
}
