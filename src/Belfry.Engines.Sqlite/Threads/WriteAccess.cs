using Microsoft.Data.Sqlite;

namespace Belfry.Sqlite;

/// <summary>The connection that writes, and the ways to go on writing when the disk is full. For the writer's thread only.</summary>
internal sealed class WriteAccess(DataFolder folder) : IDisposable
{
    // SQLite's own checkpoints keep the log near 4 MB, unless there is never a moment without a reader.
    private const long MostLogBytes = 64 * 1024 * 1024;

    // Publishes wait while rows are deleted, so a backlog goes in pieces.
    private const int MostDeleted = 5000;

    private long _emptyLogAt = MostLogBytes;
    private int _piece = MostDeleted;

    public DiskRoom Room { get; } = new(folder);

    public Database Database { get; } = DatabaseFile.OpenToWrite(folder);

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
                TryToCheckpoint();
                if (_piece == 1)
                {
                    // One row may need a new page for its channel, where many would have freed one.
                    _piece = MostDeleted;
                    throw;
                }
            }
        }
    }

    /// <summary>Moves what it can of the log into the database, so that a full disk's next write can reuse the log's space.</summary>
    /// <returns>False if that failed.</returns>
    public bool TryToCheckpoint()
    {
        try
        {
            Database.Script("PRAGMA wal_checkpoint(PASSIVE)");
            return true;
        }
        catch (SqliteException)
        {
            return false;
        }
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

    public void Dispose() => Database.Dispose();
}
