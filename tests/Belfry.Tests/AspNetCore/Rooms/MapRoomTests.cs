using System.Net;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;

namespace Belfry.Tests.AspNetCore.Rooms;

public sealed class MapRoomTests
{
    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_room_and_a_page_share_a_route(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier, app: app =>
        {
            app.MapRoom("/{room}", "/rooms/{room}");
            app.MapGet("/{room}", (string room) => $"The page of {room}");
            app.MapBelfry();
        });
        var bayeux = await host.SocketAsync().JoinAsync("/rooms/one");
        var client = await RoomClient.OpenAsync(host, "/one");

        await client.SendAsync("hello");

        Assert.Equal("hello", await client.NextTextAsync());
        Assert.Equal("\"hello\"", (await bayeux.NextDeliveryAsync()).Raw("data"));
        Assert.Equal("The page of one", await host.Http.GetStringAsync("/one"));
    }

    [Fact]
    public async Task The_channel_is_the_route_or_what_a_callback_says_and_never_a_wildcard()
    {
        await using var host = await TestHost.StartAsync(app: app =>
        {
            app.MapRoom("/chat/{room}");
            app.MapRoom("/pick", context => context.Request.Query["room"]);
        });
        var (byRoute, byCallback) = (await RoomClient.OpenAsync(host, "/CHAT/a"), await RoomClient.OpenAsync(host, "/pick?room=chat/a"));

        await byRoute.SendAsync("hello");

        Assert.Equal("hello", await byCallback.NextTextAsync());
        Assert.Equal((1008, "There is no such room"), await (await RoomClient.OpenAsync(host, "/pick")).ClosedAsync());
        Assert.Equal((1008, "Invalid channel: /chat/*"), await (await RoomClient.OpenAsync(host, "/chat/*")).ClosedAsync());
        Assert.Equal(HttpStatusCode.UpgradeRequired, (await host.Http.GetAsync("/chat/a")).StatusCode);
    }

    [Fact]
    public async Task Rules_and_origins_apply()
    {
        await using var host = await TestHost.StartAsync(
            options: PlainDoors.Rules() + (options => options.AllowedOrigins = ["https://app.example"]),
            app: app => app.MapRoom("/{**name}"));

        Assert.Contains("No rule", (await (await RoomClient.OpenAsync(host, "/closed")).ClosedAsync()).Reason);
        Assert.Contains("allowedOrigins", (await (await RoomClient.OpenAsync(host, "/open/a", ("Origin", "https://other.example"))).ClosedAsync()).Reason);
    }

    [Fact]
    public async Task A_Bayeux_mount_keeps_a_path_that_a_door_would_take()
    {
        await using var host = await TestHost.StartAsync(options: options => options.Bayeux.Mounts = ["/stream"]);
        host.Mount = "/stream";

        (await (await host.SocketAsync()).PublishAsync("/a", "1")).AssertSuccess();
    }
}
