using Microsoft.Data.Sqlite;
using SQLitePCL;

namespace Belfry.Sqlite;

/// <summary>Makes, inspects and opens the database's file. The caller holds the folder's lock.</summary>
internal static class DatabaseFile
{
    private const string Durably = "PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;";

    /// <summary>Builds it under another name, so that a crash cannot leave half a database under the real one.</summary>
    public static void Create(DataFolder folder)
    {
        const string Draft = "belfry.db.new";
        using (var empty = folder.Lock(Draft))
        {
            empty.SetLength(0);
        }

        Initialize(folder.PathOf(Draft));
        File.Move(folder.PathOf(Draft), folder.DatabasePath);
    }

    /// <summary>Turns an empty file into an empty database.</summary>
    public static void Initialize(string path)
    {
        using var database = OpenDraft(path);
        database.Script($"PRAGMA application_id = {Migrations.ApplicationId}");
        Migrations.Apply(database);
        database.Change("INSERT INTO store VALUES (?, 0, '')", Position.NewEpoch());
    }

    /// <summary>Opens a file that is thrown away if anything fails, and so needs no journal beside it.</summary>
    public static Database OpenDraft(string path) =>
        Prepared(new Database(path, SqliteOpenMode.ReadWrite), database => database.Script($"PRAGMA journal_mode = MEMORY; {Durably}"));

    /// <summary>Reads all of it, and changes no file.</summary>
    /// <exception cref="BelfryException">It must not be used.</exception>
    public static void Inspect(DataFolder folder)
    {
        var path = folder.DatabasePath;
        if (!Path.Exists(path))
        {
            throw new BelfryException(
                $"{path} is missing, but {folder.LogPath} is there. Put the database back, or delete that file to start afresh.");
        }

        try
        {
            // SQLite takes an empty file for a new database, and would delete its log.
            using var database = new FileInfo(path).Length == 0 ? throw Damaged(path, "it is empty") : OpenUntouched(folder);
            if (database.Number("PRAGMA application_id") != Migrations.ApplicationId)
            {
                throw new BelfryException($"{path} is not a Belfry database. Move it away, or choose another data folder.");
            }

            if (database.Number("PRAGMA user_version") is var version && version > Migrations.Latest)
            {
                throw new BelfryException(
                    $"{path} was written by a newer Belfry (format {version}; this one reads up to {Migrations.Latest}). "
                    + "Upgrade, or restore an older backup.");
            }

            if (database.First("PRAGMA quick_check(1)", row => row.Text(0)) is var verdict and not "ok")
            {
                throw Damaged(path, verdict!.Split('\n')[^1]);
            }

            if (version < 1 || database.Number("SELECT count(*) FROM store") != 1)
            {
                throw Damaged(path, "its version or epoch is missing");
            }
        }
        catch (SqliteException error) when (error.SqliteErrorCode is raw.SQLITE_CORRUPT or raw.SQLITE_NOTADB or raw.SQLITE_ERROR)
        {
            throw Damaged(path, raw.sqlite3_errstr(error.SqliteErrorCode).utf8_to_string());
        }
    }

    public static Database OpenToRead(DataFolder folder) => new(folder.DatabasePath, SqliteOpenMode.ReadOnly);

    /// <summary>For a brief look. With no server running there is no log, and this leaves none behind.</summary>
    public static Database OpenToLook(DataFolder folder) => File.Exists(folder.LogPath) ? OpenToRead(folder) : OpenUntouched(folder);

    public static Database OpenToWrite(DataFolder folder) => Prepared(new Database(folder.DatabasePath, SqliteOpenMode.ReadWrite), database =>
    {
        database.Script($"{Durably} PRAGMA journal_mode = WAL; PRAGMA journal_size_limit = 8388608;");
        database.Script("PRAGMA temp_store = MEMORY; PRAGMA cache_size = -8192;");
        Migrations.Apply(database);
    });

    private static Database Prepared(Database database, Action<Database> prepare)
    {
        try
        {
            prepare(database);
            return database;
        }
        catch
        {
            database.Dispose();
            throw;
        }
    }

    // Even a read-only connection makes a log and rewrites the log's index. So a database with no log is read as
    // immutable, and one with a log as if exclusively, which keeps the index in memory.
    private static Database OpenUntouched(DataFolder folder)
    {
        var how = !File.Exists(folder.LogPath) ? "immutable=1" : OperatingSystem.IsWindows() ? "vfs=win32-none" : "vfs=unix-none";
        var database = new Database($"file:{Uri.EscapeDataString(folder.DatabasePath)}?{how}", SqliteOpenMode.ReadOnly);
        database.LeaveLogOnClose();
        database.Script("PRAGMA locking_mode = EXCLUSIVE");
        return database;
    }

    private static BelfryException Damaged(string path, string how) =>
        new($"{path} is damaged ({how}) and has been left as it is. Restore a backup, or move it away to start afresh.");
}
