using System.Diagnostics.CodeAnalysis;

namespace Belfry.Apps;

/// <summary>The lounge as C# handlers. original.js does the same on Socket.IO's own server.</summary>
internal static class Lounge
{
    private static readonly string[] s_rooms = ["lobby", "games", "music"];

    public static void MapLounge(this WebApplication app) => app.MapSocketIo()
        .OnConnect((SocketIoServer io, SocketIoClient client, Auth auth) =>
        {
            if (!IsText(auth.Nick, longest: 24))
            {
                throw new RpcException("A nickname has 1 to 24 characters.");
            }

            client.Items["me"] = new Person(client.Id, auth.Nick);
            return EnterAsync(io, client, s_rooms.Contains(auth.Room) ? auth.Room! : s_rooms[0]);
        })
        .On("move", async (SocketIoServer io, SocketIoClient client, string next) =>
        {
            if (s_rooms.Contains(next) && !client.Rooms.Contains(next))
            {
                await LeaveAsync(client);
                await EnterAsync(io, client, next);
            }
        })
        .On("say", (SocketIoServer io, SocketIoClient client, string text) =>
            IsText(text) ? io.To(client.Rooms).EmitAsync("said", Me(client), text) : Task.CompletedTask)
        .On("typing", (SocketIoClient client) => client.Others.To(client.Rooms).EmitAsync("typing", Me(client)))
        .On("whisper", async (SocketIoServer io, SocketIoClient client, string id, string text) =>
        {
            var target = (await io.To(id).GetClientsAsync()).FirstOrDefault(other => other.Id == id);
            if (target is null || !IsText(text))
            {
                return false;
            }

            await target.EmitAsync("whispered", Me(client), text);
            return true;
        })
        .OnDisconnect(LeaveAsync);

    private static async Task EnterAsync(SocketIoServer io, SocketIoClient client, string room)
    {
        await client.JoinAsync(room);
        await client.Others.To(room).EmitAsync("joined", Me(client));
        var present = await io.To(room).GetClientsAsync();
        await client.EmitAsync("entered", room, present.Select(Me));
    }

    private static async Task LeaveAsync(SocketIoClient client)
    {
        foreach (var room in client.Rooms)
        {
            await client.LeaveAsync(room);
            await client.Others.To(room).EmitAsync("left", Me(client));
        }
    }

    private static Person Me(SocketIoClient client) => (Person)client.Items["me"]!;

    private static bool IsText([NotNullWhen(true)] string? text, int longest = 500) => !string.IsNullOrWhiteSpace(text) && text.Length <= longest;

    private sealed record Auth(string? Nick, string? Room);

    private sealed record Person(string Id, string Nick);
}
