// The samples of docs/rooms-and-streams.md
using System.Security.Claims;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;

namespace Belfry.Tests.Docs.Samples;

internal static class RoomSamples
{
    public static void MapRooms(WebApplication app)
    {
        app.MapRoom("/chat/{room}", "/rooms/{room}").RequireAuthorization();
        app.MapGet("/chat/{room}", () => Results.File("chat.html", "text/html"));

        app.MapRoom("/team", context => context.User.FindFirstValue("team") is { } team ? $"/teams/{team}" : null);
    }

    public static void MapGame(WebApplication app)
    {
        app.MapSocket("/game/{id}", async socket =>
        {
            var channel = $"/games/{socket.HttpContext.Request.RouteValues["id"]}";
            await socket.JoinAsync(channel);
            await socket.SendAsync($"Welcome, {socket.UserId}");
            await foreach (var message in socket)
            {
                await socket.PublishAsync(channel, message, echo: false);
            }
        }, subprotocols: ["game.v2", "game.v1"]);
    }
}
