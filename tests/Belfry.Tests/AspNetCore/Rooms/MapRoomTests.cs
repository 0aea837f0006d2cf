using System.Net;
using System.Security.Claims;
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
        var foreign = await RoomClient.OpenAsync(host, "/open/a", ("Origin", "https://other.example"));
        Assert.Contains("allowedOrigins", (await foreign.ClosedAsync()).Reason);
    }

    [Fact]
    public async Task Neither_a_callback_nor_a_handler_sees_a_user_whose_cookie_another_site_borrowed()
    {
        await using var host = await TestHost.StartAsync(app: app =>
        {
            app.Use((context, next) =>
            {
                context.User = new(new ClaimsIdentity([new(ClaimTypes.Name, context.Request.Cookies["session"]!)], "cookie"));
                return next(context);
            });
            app.MapRoom("/mine", context => context.User.Identity?.Name);
            app.MapSocket("/who", async socket => await socket.SendAsync($"{socket.UserId},{socket.HttpContext.User.Identity?.Name}"));
        });
        (string, string)[] own = [("Cookie", "session=ann")], foreign = [.. own, ("Origin", "https://other.example")];

        var opening = await (await RoomClient.OpenAsync(host, "/mine?envelope=true", own)).NextJsonAsync();
        Assert.Equal("/ann", opening.GetProperty("data").Text("subscription"));
        Assert.Equal("ann,ann", await (await RoomClient.OpenAsync(host, "/who", own)).NextTextAsync());
        Assert.Equal((1008, "There is no such room"), await (await RoomClient.OpenAsync(host, "/mine", foreign)).ClosedAsync());
        Assert.Equal(",", await (await RoomClient.OpenAsync(host, "/who", foreign)).NextTextAsync());
    }

    [Fact]
    public async Task A_Bayeux_mount_keeps_a_path_that_a_door_would_take()
    {
        await using var host = await TestHost.StartAsync(options: options => options.Bayeux.Mounts = ["/stream"]);
        host.Mount = "/stream";

        (await (await host.SocketAsync()).PublishAsync("/a", "1")).AssertSuccess();
    }
}
