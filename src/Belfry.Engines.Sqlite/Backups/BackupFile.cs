using System.Buffers.Binary;
using Microsoft.Data.Sqlite;

namespace Belfry.Sqlite;

/// <summary>
/// The format of a backup: the database, with one more table for the rest of the folder. It has an application id of its
/// own, so that no server opens it without a restore.
/// </summary>
internal static class BackupFile
{
    // "BlfB", in the file's header.
    private const int ApplicationId = 0x426C6642;
    private const int Version = 1;

    public enum Kind
    {
        Other,
        Backup,

        /// <summary>What <c>VACUUM INTO</c> makes of a database. It is whole, but has no API key.</summary>
        PlainCopy,

        /// <summary>A server's own file, whose newest commits may be in a log beside it.</summary>
        LiveDatabase,
    }

    public static Kind KindOf(string path)
    {
        const int WriteVersionAt = 18, ApplicationIdAt = 68;
        var header = new byte[100];
        using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
        file.ReadAtLeast(header, header.Length, throwOnEndOfStream: false);
        return BinaryPrimitives.ReadInt32BigEndian(header.AsSpan(ApplicationIdAt)) switch
        {
            _ when !header.AsSpan().StartsWith("SQLite format 3\0"u8) => Kind.Other,
            ApplicationId => Kind.Backup,
            Migrations.ApplicationId => header[WriteVersionAt] == 1 ? Kind.PlainCopy : Kind.LiveDatabase,
            _ => Kind.Other,
        };
    }

    /// <summary>Turns a copy of the database into a backup, and syncs it.</summary>
    public static void Pack(string path, byte[]? apiKey, DateTimeOffset now)
    {
        using var database = DatabaseFile.OpenDraft(path);
        database.Script($"BEGIN; CREATE TABLE backup (version INTEGER NOT NULL, made_at INTEGER NOT NULL, api_key BLOB) STRICT; PRAGMA application_id = {ApplicationId};");
        database.Change("INSERT INTO backup VALUES (?, ?, ?)", Version, now.ToUnixTimeMilliseconds(), apiKey!);
        database.Script("COMMIT");
    }

    /// <summary>Checks all of a backup's copy, and turns it into a database with a new epoch.</summary>
    /// <param name="database">The copy.</param>
    /// <param name="name">What to call the backup in a refusal.</param>
    /// <returns>Nulls for what it does not hold.</returns>
    /// <exception cref="BelfryException">It is damaged, or from a newer Belfry.</exception>
    public static (DateTimeOffset? MadeAt, byte[]? ApiKey) Unpack(Database database, string name)
    {
        var isPacked = database.Number("PRAGMA application_id") == ApplicationId;
        if (database.Number("PRAGMA user_version") > Migrations.Latest || (isPacked && database.Number("SELECT version FROM backup") > Version))
        {
            throw new BelfryException($"{name} was made by a newer Belfry. Restore it with that version.");
        }

        if (database.First("PRAGMA integrity_check(1)", row => row.Text(0)) != "ok" || database.Number("SELECT count(*) FROM store") != 1)
        {
            throw Damaged(name);
        }

        var (madeAt, apiKey) = isPacked ? database.First("SELECT made_at, api_key FROM backup", row => (row.Number(0), row.Bytes(1).ToArray())) : default;
        database.Script($"DROP TABLE IF EXISTS backup; PRAGMA application_id = {Migrations.ApplicationId};");
        Migrations.Apply(database);
        database.Change("UPDATE store SET epoch = ?", Position.NewEpoch());
        return (isPacked ? DateTimeOffset.FromUnixTimeMilliseconds(madeAt) : null, apiKey is [_, ..] ? apiKey : null);
    }

    public static bool ShowsDamage(Exception error) => error is SqliteException
    {
        SqliteErrorCode: SQLitePCL.raw.SQLITE_CORRUPT or SQLitePCL.raw.SQLITE_NOTADB or SQLitePCL.raw.SQLITE_ERROR,
    };

    public static BelfryException Damaged(string name) => new($"{name} is damaged or cut short. Nothing was changed.");
}
