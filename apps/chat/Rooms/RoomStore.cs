using Belfry.Chat.Storage;

namespace Belfry.Chat.Rooms;

internal sealed record Room(string Name);

internal sealed class RoomStore(Database database)
{
    public Task<List<Room>> ListAsync() => database.ListAsync<Room>("SELECT name FROM rooms ORDER BY name");

    public Task<bool> ExistsAsync(string name) => database.FindAsync<bool>("SELECT 1 FROM rooms WHERE name = @name", new { name });

    /// <summary>False if the name is taken.</summary>
    public Task<bool> AddAsync(Room room) => database.ChangeAsync("INSERT INTO rooms (name) VALUES (@Name) ON CONFLICT DO NOTHING", room);
}
