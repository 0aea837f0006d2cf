using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.Bayeux;

public sealed class ExpiryTests
{
    private readonly FakeTimeProvider _time = new();

    [Fact]
    public async Task A_session_ends_twice_the_timeout_after_its_handshake_however_much_it_publishes_and_subscribes()
    {
        await using var host = await TestHost.StartAsync(time: _time);
        var client = host.Poller();
        await client.HandshakeAsync();

        _time.Advance(TimeSpan.FromSeconds(89.9));
        (await client.PublishAsync("/a", "1")).AssertSuccess();
        (await client.SubscribeAsync("/a")).AssertSuccess();

        _time.Advance(TimeSpan.FromSeconds(0.1));
        (await client.ConnectAsync()).AssertError($"401:{client.Id}:Unknown client");
    }

    [Fact]
    public async Task Each_connect_starts_the_count_again()
    {
        await using var host = await TestHost.StartAsync(time: _time);
        var client = await host.Poller().JoinAsync();

        for (var i = 0; i < 3; i++)
        {
            _time.Advance(TimeSpan.FromSeconds(89.9));
            (await client.ConnectAsync()).AssertSuccess();
        }

        _time.Advance(TimeSpan.FromSeconds(90));
        (await client.SubscribeAsync("/a")).AssertError($"401:{client.Id}:Unknown client");
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task An_open_socket_does_not_keep_a_session_alive(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier, _time);
        var client = await host.SocketAsync().JoinAsync();
        await client.HoldAsync();
        _time.Advance(TimeSpan.FromSeconds(45));
        (await client.NextReplyAsync()).AssertSuccess();

        _time.Advance(TimeSpan.FromSeconds(45));

        Assert.Equal((1000, "The session expired"), await client.ClosedAsync());
    }

    [Fact]
    public async Task Expiry_raises_an_unsubscribe_for_each_channel_and_then_a_disconnect()
    {
        await using var host = await TestHost.StartAsync(time: _time);
        var client = await host.Poller().JoinAsync("/a", "/b/*");
        var events = host.Server.WatchEvents();

        _time.Advance(TimeSpan.FromSeconds(90));

        var seen = await events.FirstAsync(3);
        Assert.Equal([BelfryEventType.Unsubscribe, BelfryEventType.Unsubscribe, BelfryEventType.Disconnect], seen.Select(next => next.Type));
        Assert.Equal([null, "/a", "/b/*"], seen.Select(next => next.Channel).Order(StringComparer.Ordinal));
        Assert.All(seen, next => Assert.Equal(client.Id, next.ClientId));
    }
}
