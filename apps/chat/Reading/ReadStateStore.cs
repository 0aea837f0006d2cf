using Belfry.Chat.Storage;

namespace Belfry.Chat.Reading;

/// <summary>How far a user has read in a room.</summary>
internal sealed record ReadMarker(string Room, long LastReadId);

/// <summary>Ids and not a count, so that a page which also hears of a message live does not count it twice.</summary>
internal sealed record ReadState(string Room, long LastReadId, IReadOnlyList<long> UnreadIds);

internal sealed class ReadStateStore(Database database)
{
    // Pages show "99+" from here on.
    private const int MaxUnread = 100;

    public async Task<List<ReadState>> ListAsync(long userId)
    {
        var rooms = await database.ListAsync<(string Room, long LastReadId)>(
            "SELECT name, coalesce(last_read_id, 0) FROM rooms LEFT JOIN read_markers ON room = name AND user_id = @userId ORDER BY name",
            new { userId });
        var states = new List<ReadState>();
        foreach (var (room, lastReadId) in rooms)
        {
            states.Add(new ReadState(room, lastReadId, await database.ListAsync<long>(
                "SELECT id FROM messages WHERE room = @room AND id > @lastReadId AND author_id <> @userId ORDER BY id DESC LIMIT @MaxUnread",
                new { room, lastReadId, userId, MaxUnread })));
        }

        return states;
    }

    /// <summary>
    /// A marker only moves forward, so devices may report in any order. False if there is no such room, or if no message
    /// has had that id yet: such a marker would hide messages to come, for good.
    /// </summary>
    public Task<bool> AdvanceAsync(long userId, ReadMarker marker) => database.ChangeAsync(
        """
        INSERT INTO read_markers (user_id, room, last_read_id)
        SELECT @userId, name, @LastReadId FROM rooms
        WHERE name = @Room AND @LastReadId <= (SELECT seq FROM sqlite_sequence WHERE name = 'messages')
        ON CONFLICT DO UPDATE SET last_read_id = max(last_read_id, excluded.last_read_id)
        """,
        new { userId, marker.Room, marker.LastReadId });
}
