using Belfry.Engines;
using Belfry.History;
using Microsoft.Data.Sqlite;
using Microsoft.Extensions.Logging;
using SQLitePCL;

namespace Belfry.Sqlite;

/// <summary>An open data folder. Any thread may read; all else is for the <see cref="Writer"/>.</summary>
internal sealed partial class Store : IDisposable
{
    // SQLite's own checkpoints keep the log near 4 MB, unless there is never a moment without a reader.
    private const long MostLogBytes = 64 * 1024 * 1024;

    private readonly DataFolder _folder;
    private readonly Retention _retention;
    private readonly TimeProvider _time;
    private readonly ILogger _logger;
    private readonly FolderLock _lock;
    private readonly Database _database;
    private readonly Readers _readers;
    private readonly object _dispatchGate = new();
    private readonly long _countsFrom;
    private string _epoch;
    private long _commits;
    private long _dispatched;
    private long _emptyLogAt = MostLogBytes;

    /// <exception cref="BelfryException">The folder cannot be used.</exception>
    public Store(DataFolder folder, Retention retention, TimeProvider time, ILogger logger)
    {
        (_folder, _retention, _time, _logger) = (folder, retention, time, logger);
        try
        {
            _lock = new FolderLock(folder);
            var isNew = !folder.HasDatabase;
            if (isNew)
            {
                DatabaseFile.Create(folder);
            }
            else
            {
                DatabaseFile.Inspect(folder);
            }

            _database = DatabaseFile.OpenToWrite(folder);
            (_epoch, _commits) = _database.First("SELECT epoch, commits FROM store", row => (row.Text(0), row.Number(1)));

            // Nothing inside a folder can show that the whole of it is not an old copy. So each run counts on from the
            // time in microseconds, which is beyond any count that a run unknown to this copy can have reached.
            _countsFrom = isNew ? 0 : (time.GetUtcNow() - DateTimeOffset.UnixEpoch).Ticks / TimeSpan.TicksPerMicrosecond;
            Commit(transaction => Reconcile(transaction, isBehind: !isNew && !_lock.VouchesFor(_epoch, _commits)));
            _lock.Note(_epoch, _dispatched = _commits);
            _lock.Flush();
            _readers = new Readers(folder);
        }
        catch (Exception error)
        {
            _database?.Dispose();
            _lock?.Dispose();
            if (error is IOException or UnauthorizedAccessException or SqliteException)
            {
                throw new BelfryException($"{folder.Root} cannot be used as the data folder: {error.Message}");
            }

            throw;
        }
    }

    /// <summary>What a client is told of a failure: its kind, but no path.</summary>
    public static EngineException Explain(Exception error) => error as EngineException ?? new EngineException(error switch
    {
        SqliteException { SqliteErrorCode: raw.SQLITE_FULL } => "The server's disk is full",
        SqliteException { SqliteErrorCode: raw.SQLITE_IOERR } => "The server's disk has failed or is full",
        SqliteException { SqliteErrorCode: raw.SQLITE_CORRUPT or raw.SQLITE_NOTADB } or InvalidDataException =>
            "The server's database is damaged",
        SqliteException { SqliteErrorCode: raw.SQLITE_BUSY } => "The server's database is locked by another program",
        _ => "The server cannot use its data folder",
    }, error);

    public Task<T> ReadAsync<T>(Func<Database, T> read) => _readers.ReadAsync(read);

    public Task<HistoryPage> ReadHistoryAsync(HistoryQuery query) => _readers.ReadAsync(database =>
    {
        HistoryPage page;
        long commits;
        database.Change("BEGIN");
        try
        {
            commits = database.Number("SELECT commits FROM store")!.Value;
            page = new PageReader(database, _retention, query, _time.GetUtcNow().ToUnixTimeMilliseconds()).Read(_epoch);
        }
        finally
        {
            database.RollBack();
        }

        // A commit can be read a moment before the writer has dispatched it.
        lock (_dispatchGate)
        {
            while (_dispatched < commits)
            {
                Monitor.Wait(_dispatchGate);
            }
        }

        return page;
    });

    /// <summary>Does all of the work durably, or none of it. Call <see cref="MarkDispatched"/> after it.</summary>
    /// <returns>Whether it changed anything.</returns>
    public bool Commit(Action<Transaction> work)
    {
        var changes = _database.TotalChanges;
        try
        {
            _database.Change("BEGIN IMMEDIATE");
            var transaction = new Transaction(_database, _retention, _epoch, _countsFrom, _time.GetUtcNow().ToUnixTimeMilliseconds());
            work(transaction);
            transaction.Finish();
            if (_database.TotalChanges == changes)
            {
                return false;
            }

            _database.Change("UPDATE store SET commits = ?", _commits + 1);
            _database.Change("COMMIT");
        }
        finally
        {
            _database.RollBack();
        }

        _commits++;
        try
        {
            _lock.Note(_epoch, _commits);
        }
        catch (IOException)
        {
            // The commit stands, and a note that is behind it does no harm.
        }

        return true;
    }

    /// <summary>Lets reads return what has been committed so far.</summary>
    public void MarkDispatched()
    {
        lock (_dispatchGate)
        {
            _dispatched = _commits;
            Monitor.PulseAll(_dispatchGate);
        }
    }

    /// <summary>Moves what it can of the log into the database, so that a full disk's next write can reuse the log's space.</summary>
    public void TryToMakeRoom()
    {
        try
        {
            _database.Script("PRAGMA wal_checkpoint(PASSIVE)");
        }
        catch (SqliteException)
        {
            // The failure that led here has been told.
        }
    }

    /// <summary>Waits for the readers and empties the log, if it has outgrown its bound.</summary>
    public void BoundLog()
    {
        var size = new FileInfo(_folder.LogPath).Length;
        if (size >= _emptyLogAt)
        {
            _database.Script("PRAGMA wal_checkpoint(TRUNCATE)");
        }

        // A backup can keep it from being emptied for minutes, and each try holds up the publishers for a second.
        _emptyLogAt = size >= _emptyLogAt ? 2 * size : size < MostLogBytes ? MostLogBytes : _emptyLogAt;
    }

    public void Dispose()
    {
        _readers.Dispose();
        _database.Dispose();
        _lock.Dispose();
    }

    private void Reconcile(Transaction transaction, bool isBehind)
    {
        if (isBehind)
        {
            _database.Change("UPDATE store SET epoch = ?", _epoch = Position.NewEpoch());
            LogRestored(_folder.DatabasePath);
        }

        if (_database.Change("UPDATE store SET rules = ?1 WHERE rules <> ?1", _retention.Fingerprint) > 0
            && transaction.ApplyNewRules() is > 0 and var unruled)
        {
            LogUnruled(unruled);
        }
    }

    [LoggerMessage(
        LogLevel.Warning,
        "{Path} seems to be a restored backup. Its history is kept, and clients that resume from earlier positions are told of a gap.")]
    private partial void LogRestored(string path);

    [LoggerMessage(LogLevel.Warning, "{Channels} channels have stored history but no rule for it. It stays until it expires, and nothing is added.")]
    private partial void LogUnruled(int channels);
}
