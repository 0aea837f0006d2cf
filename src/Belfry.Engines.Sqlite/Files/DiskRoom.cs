using Microsoft.Data.Sqlite;
using SQLitePCL;

namespace Belfry.Sqlite;

/// <summary>
/// Keeps the database from taking the room that its log needs, since even a delete is written there first. For the
/// writer's thread only.
/// </summary>
internal sealed class DiskRoom(DataFolder folder)
{
    private const long MostKeptBytes = 16 * 1024 * 1024;

    // SQLite's default.
    private const long MostLogPages = 1000;

    private long _pageBytes;
    private long _mostPages;

    /// <summary>Whether the disk has too little room to copy the log into the database.</summary>
    public bool IsLogStuck => folder.FreeBytes < DataFolder.SizeOf(folder.LogPath);

    public static bool IsLacking(Exception error) => error is SqliteException { SqliteErrorCode: raw.SQLITE_FULL or raw.SQLITE_IOERR };

    public static (long All, long Used) PagesOf(Database database) =>
        database.Number("PRAGMA page_count")!.Value is var all ? (all, all - database.Number("PRAGMA freelist_count")!.Value) : default;

    /// <summary>Looks at the disk again. A small one gets a shorter log.</summary>
    public void Measure(Database database)
    {
        _pageBytes = database.Number("PRAGMA page_size")!.Value;
        var ours = folder.FreeBytes + DataFolder.SizeOf(folder.DatabasePath) + DataFolder.SizeOf(folder.LogPath);
        var kept = Math.Min(MostKeptBytes, ours / 4);
        _mostPages = (ours - kept) / _pageBytes;
        database.CheckpointEvery((int)Math.Clamp(kept / 2 / _pageBytes, 1, MostLogPages));
    }

    /// <summary>Fails a transaction that grows the file too far. One that frees as much as it takes may always commit.</summary>
    public void Check(Database database, (long All, long Used) before)
    {
        var after = PagesOf(database);
        if (after.All > _mostPages && after.All > before.All && after.Used > before.Used)
        {
            throw new SqliteException("What is left of the disk is kept for deleting.", raw.SQLITE_FULL);
        }
    }

    /// <summary>Gives the disk its room back, if the file takes much of it and holds so little that rewriting it is quick.</summary>
    public bool TryToShrink(Database database)
    {
        var (all, used) = PagesOf(database);
        var roomForLog = (folder.FreeBytes + DataFolder.SizeOf(folder.LogPath)) / _pageBytes;
        if (all < _mostPages / 2 || used > Math.Min(all / 2, MostLogPages) || used >= roomForLog)
        {
            return false;
        }

        try
        {
            database.Script("PRAGMA wal_checkpoint(PASSIVE); VACUUM; PRAGMA wal_checkpoint(TRUNCATE);");
            return true;
        }
        catch (SqliteException error) when (IsLacking(error))
        {
            // Its free pages are reused all the same.
            return false;
        }
    }
}
