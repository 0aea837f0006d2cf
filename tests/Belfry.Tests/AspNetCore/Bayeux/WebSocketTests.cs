using Belfry.Tests.Support;

namespace Belfry.Tests.AspNetCore.Bayeux;

public sealed class WebSocketTests
{
    [Theory, ClassData(typeof(BothCarriers))]
    public async Task An_empty_array_is_echoed_and_junk_is_ignored(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);
        var client = await host.SocketAsync();

        foreach (var junk in new[] { "", "{", "7", "\"a\"", "null", "[1]", "[[]]", "{}{}", "[]" })
        {
            await client.SendAsync(junk);
        }

        Assert.Equal("[]", await client.NextFrameAsync());
        await client.SendAsync("""{"channel":"/a","data":1}""");
        Assert.Equal("""[{"channel":"/a","successful":true}]""", await client.NextFrameAsync());
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task Compression_is_declined_unless_it_is_configured(TransportMode carrier)
    {
        foreach (var configured in new[] { false, true })
        {
            await using var host = await TestHost.StartAsync(carrier, options: options => options.WebSocket.Compression = configured);
            using var client = new BayeuxSocketClient();
            client.Socket.Options.DangerousDeflateOptions = new();
            await client.OpenAsync(new Uri($"ws://{host.Url.Authority}/faye"));
            var data = $"\"{new string('x', 100_000)}\"";

            await (await client.JoinAsync("/a")).PublishAsync("/a", data);

            Assert.Equal([data], await client.NextDataAsync());
            Assert.Equal(configured, client.Socket.HttpResponseHeaders!.ContainsKey("Sec-WebSocket-Extensions"));
        }
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task Messages_wait_for_the_next_connect_after_a_socket_closes(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);
        var first = await host.SocketAsync().JoinAsync("/a");
        await first.CloseAsync();
        await host.Server.PublishAsync("/a", 1);
        await host.Server.PublishAsync("/a", 2);

        var second = await host.SocketAsync();
        second.Id = first.Id;
        await second.HoldAsync();

        Assert.Equal(["1", "2"], await second.NextDataAsync(2));
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task The_late_close_of_a_replaced_socket_leaves_the_new_one_alone(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);
        var old = await host.SocketAsync().JoinAsync("/a");
        await old.HoldAsync();
        var current = await host.SocketAsync();
        current.Id = old.Id;
        await current.HoldAsync();

        Assert.Equal("/meta/connect", (await old.NextReplyAsync()).Text("channel"));
        await old.CloseAsync();
        await Deadline.UntilAsync(() => host.OpenSockets == 1);
        await host.Server.PublishAsync("/a", 1);

        Assert.Equal(["1"], await current.NextDataAsync());
        await current.AssertNoReplyAsync();
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_connect_with_another_id_rebinds_the_socket_and_frees_the_old_session(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);
        var socket = await host.SocketAsync().JoinAsync("/old");
        var old = host.Poller();
        old.Id = socket.Id;

        await socket.JoinAsync("/new");
        await host.Server.PublishAsync("/old", 1);
        await host.Server.PublishAsync("/new", 2);

        Assert.Equal(["2"], await socket.NextDataAsync());
        Assert.Equal(["1"], await old.NextDataAsync());
        await old.DisconnectAsync();
        await socket.AssertNoReplyAsync();
    }
}
