using Belfry.Chat.Hosting;
using Belfry.Chat.Realtime;

namespace Belfry.Chat.Rooms;

internal static class RoomEndpoints
{
    public static void MapRooms(this IEndpointRouteBuilder api)
    {
        api.MapGet("/rooms", async (RoomStore rooms) => new { Rooms = await rooms.ListAsync() });
        api.MapPost("/rooms", CreateAsync).RequireAuthorization();
    }

    private static async Task<IResult> CreateAsync(Room body, RoomStore rooms, Pushes pushes)
    {
        var room = new Room(Input.Text(RoomNames.Canonical(body.Name ?? ""), "name", maxLength: 32));
        if (!RoomNames.IsValid(room.Name))
        {
            throw new ApiException(StatusCodes.Status400BadRequest, "A room's name is made of letters, digits and hyphens.");
        }

        if (!await rooms.AddAsync(room))
        {
            throw new ApiException(StatusCodes.Status409Conflict, $"There is already a room called {room.Name}.");
        }

        await pushes.RoomCreatedAsync(room);
        return Results.Created($"/api/rooms/{Uri.EscapeDataString(room.Name)}/messages", room);
    }
}
