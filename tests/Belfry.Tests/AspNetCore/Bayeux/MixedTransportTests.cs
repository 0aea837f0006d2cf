using Belfry.Tests.Support;

namespace Belfry.Tests.AspNetCore.Bayeux;

public sealed class MixedTransportTests
{
    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_Faye_client_opens_a_socket_handshakes_over_http_and_then_connects_on_the_socket(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);
        var socket = await host.SocketAsync();
        var http = await host.Poller().JoinAsync("/a");
        await host.Server.PublishAsync("/a", 1);

        socket.Id = http.Id;
        await socket.HoldAsync();
        await http.PublishAsync("/a", "2");

        Assert.Equal(["1", "2"], await socket.NextDataAsync(2));
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task Deliveries_follow_a_session_from_poll_to_stream_to_socket_and_back(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);
        var http = await host.Poller().JoinAsync("/a");
        var poll = await http.HoldAsync();

        var stream = await EventStream.OpenAsync(host, $"/faye/{http.Id}");
        await host.Server.PublishAsync("/a", 1);
        Assert.Empty((await poll).Data());
        Assert.Equal(["1"], await stream.NextDataAsync());

        var socket = await host.SocketAsync();
        socket.Id = http.Id;
        await socket.HoldAsync();
        await host.Server.PublishAsync("/a", 2);
        Assert.Empty(await stream.NextDataAsync());
        Assert.Equal(["2"], await socket.NextDataAsync());

        poll = await http.HoldAsync();
        await host.Server.PublishAsync("/a", 3);
        Assert.Equal(["3"], (await poll).Data());
        Assert.Equal("/meta/connect", (await socket.NextReplyAsync()).Text("channel"));
        Assert.Empty(socket.Deliveries);
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_poll_beside_an_open_stream_gets_messages_only_once_the_stream_has_gone(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);
        var http = await host.Poller().JoinAsync("/a");
        var stream = await EventStream.OpenAsync(host, $"/faye/{http.Id}");
        var poll = await http.HoldAsync();
        await host.Server.PublishAsync("/a", 1);
        Assert.Equal(["1"], await stream.NextDataAsync());

        stream.Dispose();
        await Deadline.UntilAsync(() => host.OpenRequests + host.OpenSockets == 1);
        await host.Server.PublishAsync("/a", 2);

        Assert.Equal(["2"], (await poll).Data());
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_disconnect_over_http_closes_the_socket(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);
        var socket = await host.SocketAsync().JoinAsync();
        var http = host.Poller();
        http.Id = socket.Id;

        (await http.DisconnectAsync()).AssertSuccess();

        Assert.Equal((1000, ""), await socket.ClosedAsync());
    }
}
