using Belfry.Engines;
using Microsoft.Data.Sqlite;
using SQLitePCL;

namespace Belfry.Sqlite;

/// <summary>An open data folder. Any thread may read; all else is for the <see cref="Writer"/>.</summary>
internal sealed partial class Store : IDisposable
{
    private readonly DataFolder _folder;
    private readonly Retention _retention;
    private readonly TimeProvider _time;
    private readonly ILogger _logger;
    private readonly FolderLock _lock;
    private readonly FolderStamp _stamp;
    private readonly WriteAccess _access;
    private readonly Readers _readers;
    private readonly object _dispatchGate = new();
    private readonly long _countsFrom;
    private string _epoch;
    private long _commits;
    private long _dispatched;

    /// <exception cref="BelfryException">The folder cannot be used.</exception>
    public Store(DataFolder folder, Retention retention, TimeProvider time, ILogger logger)
    {
        (_folder, _retention, _time, _logger, _stamp) = (folder, retention, time, logger, new FolderStamp(folder));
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

            _readers = new Readers(folder);
            _access = new WriteAccess(folder);
            _access.Room.Measure(Database);
            WarnIfLogIsStuck();
            (_epoch, _commits) = Database.First("SELECT epoch, commits FROM store", row => (row.Text(0), row.Number(1)));

            // Nothing inside a folder can show that the whole of it is not an old copy. So each run counts on from the
            // time in microseconds, which is beyond any count that a run unknown to this copy can have reached.
            _countsFrom = isNew ? 0 : (time.GetUtcNow() - DateTimeOffset.UnixEpoch).Ticks / TimeSpan.TicksPerMicrosecond;
            if (!isNew)
            {
                StartEpochIfBehind();
                TrimInPieces();
            }

            Commit(ApplyRules, mayUseKeptRoom: true);
            _lock.Note(_epoch, _dispatched = _commits);
            _lock.Flush();
            _stamp.Renew();
        }
        catch (Exception error)
        {
            _readers?.Dispose();
            _access?.Dispose();
            _lock?.Dispose();
            if (error is IOException or UnauthorizedAccessException or SqliteException)
            {
                throw new BelfryException($"{folder.Root} cannot be used as the data folder: {error.Message}");
            }

            throw;
        }
    }

    private Database Database => _access.Database;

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
    /// <param name="work">Runs inside the transaction.</param>
    /// <param name="mayUseKeptRoom">Whether it may use the room that is kept on a full disk.</param>
    /// <returns>Whether it changed anything.</returns>
    public bool Commit(Action<Transaction> work, bool mayUseKeptRoom = false)
    {
        var database = Database;
        var changes = database.TotalChanges;
        try
        {
            database.Change("BEGIN IMMEDIATE");
            var pages = DiskRoom.PagesOf(database);
            var transaction = new Transaction(database, _retention, _epoch, _countsFrom, _time.GetUtcNow().ToUnixTimeMilliseconds());
            work(transaction);
            transaction.Finish();
            if (database.TotalChanges == changes)
            {
                return false;
            }

            database.Change("UPDATE store SET commits = ?", _commits + 1);
            _access.Room.Take(database, pages, mayUseKeptRoom);
            database.Change("COMMIT");
        }
        finally
        {
            database.RollBack();
        }

        _lock.TryToNote(_epoch, ++_commits);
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

    /// <summary>Deletes some of what has expired, and says whether there may be more.</summary>
    public bool Sweep()
    {
        var hasMore = false;
        _access.DeletePiece(most => Commit(transaction => hasMore = transaction.Sweep(most), mayUseKeptRoom: true));
        MarkDispatched();
        _access.BoundLog();
        _access.Room.Measure(Database);
        return hasMore;
    }

    /// <inheritdoc cref="DiskRoom.TryToShrink"/>
    public bool TryToShrink() => _access.Room.TryToShrink(Database);

    /// <inheritdoc cref="WriteAccess.TryToCheckpoint"/>
    public void TryToMakeRoom() => _access.TryToCheckpoint();

    public void Dispose()
    {
        _readers.Dispose();
        _access.Dispose();
        _stamp.Renew();
        _lock.Dispose();
    }

    // The first release took no room for copying its log, so on a disk that it filled nothing can be deleted.
    private void WarnIfLogIsStuck()
    {
        if (!_access.TryToCheckpoint() && DataFolder.SizeOf(_folder.LogPath) - _folder.FreeBytes is > 0 and var lacking)
        {
            LogStuck(_folder.LogPath, (lacking >> 20) + 1);
        }
    }

    // A lower count is how an operator frees a full disk, and that has no room to delete it all in one commit.
    private void TrimInPieces()
    {
        var done = 0L;
        for (var hasMore = Database.Number("SELECT rules <> ? FROM store", _retention.Fingerprint) == 1; hasMore;)
        {
            _access.DeletePiece(most => Commit(transaction => hasMore = transaction.Trim(most, ref done), mayUseKeptRoom: true));
        }
    }

    private void StartEpochIfBehind()
    {
        var origin = _stamp.Read();
        if (origin == FolderStamp.Origin.CopiedBack || !_lock.VouchesFor(_epoch, _commits))
        {
            Commit(transaction => transaction.Database.Change("UPDATE store SET epoch = ?", _epoch = Position.NewEpoch()), mayUseKeptRoom: true);
            LogRestored(_folder.DatabasePath);
        }
        else if (origin == FolderStamp.Origin.CopiedFromElsewhere)
        {
            LogCopied(_folder.Root);
        }
    }

    private void ApplyRules(Transaction transaction)
    {
        if (Database.Change("UPDATE store SET rules = ?1 WHERE rules <> ?1", _retention.Fingerprint) > 0
            && transaction.ApplyNewRules() is > 0 and var unruled)
        {
            LogUnruled(unruled);
        }
    }

    [LoggerMessage(
        LogLevel.Warning,
        "{Path} seems to be a restored backup. Its history is kept, and clients that resume from earlier positions are told of a gap. "
        + "Revocations, accounts and secrets are as they were when the copy was made.")]
    private partial void LogRestored(string path);

    [LoggerMessage(
        LogLevel.Warning,
        "{Path} is a copy of another folder, and is taken to be complete. If the original was used afterwards, later revocations are undone, "
        + "and clients may miss messages without being told: stop the server and delete belfry.lock to have them told.")]
    private partial void LogCopied(string path);

    [LoggerMessage(
        LogLevel.Warning,
        "The disk has no room to copy {Path} into the database, and until then nothing can be stored or deleted. "
        + "Free {Megabytes} MiB on it once, and leave that file as it is.")]
    private partial void LogStuck(string path, long megabytes);

    [LoggerMessage(LogLevel.Warning, "{Channels} channels have stored history but no rule for it. It stays until it expires, and nothing is added.")]
    private partial void LogUnruled(int channels);
}
