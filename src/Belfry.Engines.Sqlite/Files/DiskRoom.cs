using Microsoft.Data.Sqlite;
using SQLitePCL;

namespace Belfry.Sqlite;

/// <summary>
/// Keeps a full disk able to delete. Even a delete is written to the log first, so the database must leave the log its
/// room. The log can be reused only once it has been copied into the database, so the room for that is taken before
/// each commit. For the writer's thread only.
/// </summary>
internal sealed class DiskRoom(DataFolder folder)
{
    private const long MostKeptBytes = 16 * 1024 * 1024;

    // SQLite's default.
    private const long MostLogPages = 1000;

    private int _pageBytes;
    private long _mostPages;

    public static bool IsLacking(Exception error) => error is SqliteException { SqliteErrorCode: raw.SQLITE_FULL or raw.SQLITE_IOERR };

    public static (long All, long Used) PagesOf(Database database) =>
        database.Number("PRAGMA page_count")!.Value is var all ? (all, all - database.Number("PRAGMA freelist_count")!.Value) : default;

    /// <summary>Looks at the disk again. A small one gets a shorter log.</summary>
    public void Measure(Database database)
    {
        _pageBytes = (int)database.Number("PRAGMA page_size")!.Value;
        var ours = folder.FreeBytes + DataFolder.SizeOf(folder.DatabasePath) + DataFolder.SizeOf(folder.LogPath);
        var kept = Math.Min(MostKeptBytes, ours / 4);
        _mostPages = (ours - kept) / _pageBytes;
        database.CheckpointEvery((int)Math.Clamp(kept / 2 / _pageBytes, 1, MostLogPages));
    }

    /// <summary>Takes the room that a transaction has grown the database by, or else fails it.</summary>
    /// <param name="database">The connection, just before its commit.</param>
    /// <param name="before">Its pages as the transaction began.</param>
    /// <param name="mayUseKeptRoom">Whether it may use the room that is kept. One that frees as much as it takes always may.</param>
    public void Take(Database database, (long All, long Used) before, bool mayUseKeptRoom)
    {
        var after = PagesOf(database);
        if (after.All <= before.All)
        {
            return;
        }

        if (!mayUseKeptRoom && after.All > _mostPages && after.Used > before.Used)
        {
            throw new SqliteException("What is left of the disk is kept for deleting.", raw.SQLITE_FULL);
        }

        // SQLite reports any failure of this as one of the disk.
        if (database.Preallocate(after.All, _pageBytes) != raw.SQLITE_OK)
        {
            throw new SqliteException("The database's file cannot grow.", folder.FreeBytes < MostKeptBytes ? raw.SQLITE_FULL : raw.SQLITE_IOERR);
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
