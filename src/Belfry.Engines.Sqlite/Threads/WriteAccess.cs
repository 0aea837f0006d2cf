using Microsoft.Data.Sqlite;

namespace Belfry.Sqlite;

/// <summary>The connection that writes, and the ways to go on writing when the disk is full. For the writer's thread only.</summary>
internal sealed class WriteAccess(DataFolder folder, Readers readers) : IDisposable
{
    // SQLite's own checkpoints keep the log near 4 MB, unless there is never a moment without a reader.
    private const long MostLogBytes = 64 * 1024 * 1024;

    // Publishes wait while rows are deleted, so a backlog goes in pieces.
    private const int MostDeleted = 5000;

    private Database? _database;
    private long _emptyLogAt = MostLogBytes;
    private int _piece = MostDeleted;

    public DiskRoom Room { get; } = new(folder);

    /// <summary>It is another after each move of the log.</summary>
    public Database Database => _database ?? Open();

    /// <summary>Runs a commit that deletes up to a number of rows, with fewer and fewer until the disk has room for it.</summary>
    public void DeletePiece(Action<int> commit)
    {
        for (; ; _piece = Math.Max(1, _piece / 4))
        {
            try
            {
                commit(_piece);
                _piece = Math.Min(MostDeleted, _piece * 2);
                return;
            }
            catch (SqliteException error) when (DiskRoom.IsLacking(error))
            {
                MakeRoom();
                if (_piece == 1)
                {
                    throw;
                }
            }
        }
    }

    /// <summary>Moves what it can of the log into the database, so that a full disk's next write can reuse the log's space.</summary>
    /// <returns>False if that failed, as it does when the database has no room to grow.</returns>
    public bool TryToCheckpoint()
    {
        try
        {
            _database?.Script("PRAGMA wal_checkpoint(PASSIVE)");
            return _database is not null;
        }
        catch (SqliteException)
        {
            return false;
        }
    }

    /// <summary>Empties the log, also where SQLite has no room to.</summary>
    public void MakeRoom()
    {
        if (TryToCheckpoint() || !Room.IsLogStuck)
        {
            return;
        }

        readers.Without(() =>
        {
            Dispose();
            try
            {
                if (OperatingSystem.IsLinux())
                {
                    LogMove.Run(folder);
                }
            }
            catch (IOException) when (!folder.IsMovingLog)
            {
                // Another program has the database open. It can still be read, and the next sweep tries again.
            }

            Open();
        });
    }

    /// <summary>Waits for the readers and empties the log, if it has outgrown its bound.</summary>
    public void BoundLog()
    {
        var size = DataFolder.SizeOf(folder.LogPath);
        if (size >= _emptyLogAt)
        {
            Database.Script("PRAGMA wal_checkpoint(TRUNCATE)");
        }

        // A backup can keep it from being emptied for minutes, and each try holds up the publishers for a second.
        _emptyLogAt = size >= _emptyLogAt ? 2 * size : size < MostLogBytes ? MostLogBytes : _emptyLogAt;
    }

    public void Dispose()
    {
        _database?.Dispose();
        _database = null;
    }

    private Database Open()
    {
        _database = DatabaseFile.OpenToWrite(folder);
        Room.Measure(_database);
        return _database;
    }
}
