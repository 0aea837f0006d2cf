using System.Net;
using System.Security.Cryptography;
using Belfry.Chat.SignIn;
using Belfry.Chat.Storage;

namespace Belfry.Chat.Devices;

/// <summary>Every query names the user, so nobody reaches another's device. One that has expired is as good as gone.</summary>
internal sealed class DeviceStore(Database database, TimeProvider time)
{
    private const string Columns = "id, name, address, signed_in_at, last_seen_at, expires_at";
    private const string OfUser = "user_id = @userId AND expires_at > @Now";

    private string Now => time.GetUtcNow().ToTimestamp();

    public async Task<(Caller, Device)> AddAsync(long userId, string name, IPAddress? address, TimeSpan lifetime)
    {
        var caller = new Caller(userId, RandomNumberGenerator.GetHexString(32, lowercase: true), time.GetUtcNow() + lifetime);
        var device = await database.FindAsync<Device>(
            $"""
            DELETE FROM devices WHERE user_id = @userId AND expires_at <= @Now;
            INSERT INTO devices (user_id, {Columns}) VALUES (@userId, @DeviceId, @name, @address, @Now, @Now, @expiresAt) RETURNING {Columns}
            """,
            new { userId, caller.DeviceId, name, address = address?.ToString(), Now, expiresAt = caller.ExpiresAt.ToTimestamp() });
        return (caller, device!);
    }

    public Task<List<Device>> ListAsync(long userId) =>
        database.ListAsync<Device>($"SELECT {Columns} FROM devices WHERE {OfUser} ORDER BY signed_in_at", new { userId, Now });

    public Task<Device?> FindAsync(long userId, string id) =>
        database.FindAsync<Device>($"SELECT {Columns} FROM devices WHERE id = @id AND {OfUser}", new { userId, id, Now });

    public Task<Device?> RenameAsync(long userId, string id, string name) => database.FindAsync<Device>(
        $"UPDATE devices SET name = @name WHERE id = @id AND {OfUser} RETURNING {Columns}", new { userId, id, name, Now });

    /// <summary>Notes that the device is in use, at most once a minute. Null if it was too soon.</summary>
    public Task<Device?> TouchAsync(Caller caller, IPAddress? address) => database.FindAsync<Device>(
        $"UPDATE devices SET last_seen_at = @Now, address = @address WHERE id = @DeviceId AND last_seen_at < @stale RETURNING {Columns}",
        new { caller.DeviceId, address = address?.ToString(), Now, stale = time.GetUtcNow().AddMinutes(-1).ToTimestamp() });

    public Task<bool> RemoveAsync(long userId, string id) =>
        database.ChangeAsync($"DELETE FROM devices WHERE id = @id AND {OfUser}", new { userId, id, Now });
}
