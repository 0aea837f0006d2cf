using System.Buffers.Binary;
using System.Runtime.Versioning;
using Microsoft.Win32.SafeHandles;

namespace Belfry.Sqlite;

/// <summary>
/// A checkpoint that needs no free space. SQLite's own copies the whole log before it frees any of it, so on a full disk
/// it never ends, and until it does nothing can be deleted. This one takes pages from the log's end and shortens the log as
/// it goes. The log has another name meanwhile, which keeps SQLite from it and tells the next start to go on after a crash.
/// The layout is that of https://sqlite.org/fileformat.html#the_write_ahead_log.
/// </summary>
[SupportedOSPlatform("linux")]
internal sealed class LogMove
{
    private const int LogHeader = 32, FrameHeader = 24;
    private const uint Magic = 0x377f0682;

    // Every connection to a database with a log holds a lock on some of these bytes.
    private const long LockedBytesFrom = 0x40000000, LockedBytes = 512;

    private readonly SafeFileHandle _log;
    private readonly byte[] _header = new byte[LogHeader];
    private readonly byte[] _frame;

    private LogMove(SafeFileHandle log)
    {
        _log = log;
        RandomAccess.Read(log, _header, 0);
        _frame = new byte[FrameHeader + (Number(_header, 8) is >= 512 and <= 65536 and var size ? size : 0)];
    }

    private int PageSize => _frame.Length - FrameHeader;

    private long Frames => Math.Max(0, RandomAccess.GetLength(_log) - LogHeader) / _frame.Length;

    /// <summary>Moves the log, or what an interrupted move has left of it. This process must have no connection open.</summary>
    /// <exception cref="IOException">Another program has the database open, or has taken the room that was freed.</exception>
    public static void Run(DataFolder folder)
    {
        using var database = new FileStream(folder.DatabasePath, FileMode.Open, FileAccess.ReadWrite, FileShare.ReadWrite, bufferSize: 0);
        database.Lock(LockedBytesFrom, LockedBytes);
        var isBegun = folder.IsMovingLog;
        using var log = File.OpenHandle(isBegun ? folder.MovingLogPath : folder.LogPath, FileMode.Open, FileAccess.ReadWrite);
        var move = new LogMove(log);
        if (!isBegun)
        {
            move.CutAtLastCommit(database);
            File.Move(folder.LogPath, folder.MovingLogPath);
        }

        // SQLite rebuilds the log's index, and its room takes the first pages. A log that is there by now is another program's, and empty.
        File.Delete(folder.LogIndexPath);
        File.Delete(folder.LogPath);
        move.StrikeOutOlderCopies();
        move.Drain(database, folder);
        File.Delete(folder.MovingLogPath);
    }

    private static uint Number(ReadOnlySpan<byte> bytes, int at) => BinaryPrimitives.ReadUInt32BigEndian(bytes[at..]);

    private long OffsetOf(long frame) => LogHeader + (frame * _frame.Length);

    /// <returns>The number of the page that it holds, or 0 if it is struck out.</returns>
    private uint Read(long frame) => RandomAccess.Read(_log, _frame, OffsetOf(frame)) == _frame.Length
        ? Number(_frame, 0)
        : throw new EndOfStreamException("The database's log was cut short.");

    // What follows is from a commit that failed, or from before the log last began again.
    private void CutAtLastCommit(FileStream database)
    {
        var (committed, pages) = (0L, 0L);
        var sum = AddUp(_header.AsSpan(0, 24), default);
        var isLog = (Number(_header, 0) & ~1u) == Magic && PageSize > 0 && sum == (Number(_header, 24), Number(_header, 28));
        for (long frame = 0, all = isLog ? Frames : 0; frame < all && Read(frame) != 0; frame++)
        {
            sum = AddUp(_frame.AsSpan(FrameHeader), AddUp(_frame.AsSpan(0, 8), sum));
            if (!_frame.AsSpan(8, 8).SequenceEqual(_header.AsSpan(16, 8)) || sum != (Number(_frame, 16), Number(_frame, 20)))
            {
                break;
            }

            if (Number(_frame, 4) is > 0 and var size)
            {
                (committed, pages) = (frame + 1, size);
            }
        }

        RandomAccess.SetLength(_log, committed == 0 ? 0 : OffsetOf(committed));
        RandomAccess.FlushToDisk(_log);
        if (committed > 0)
        {
            // A longer file takes no room until it is written to.
            database.SetLength(pages * PageSize);
            database.Flush(flushToDisk: true);
        }
    }

    private (uint, uint) AddUp(ReadOnlySpan<byte> bytes, (uint First, uint Second) sum)
    {
        var isBigEndian = Number(_header, 0) != Magic;
        for (var at = 0; at < bytes.Length; at += 8)
        {
            sum.First += Word(Number(bytes, at)) + sum.Second;
            sum.Second += Word(Number(bytes, at + 4)) + sum.First;
        }

        return sum;

        uint Word(uint read) => isBigEndian ? read : BinaryPrimitives.ReverseEndianness(read);
    }

    // On disk, since once a page's newest copy is cut off, nothing else would show that the others are old.
    private void StrikeOutOlderCopies()
    {
        HashSet<uint> seen = [];
        for (var frame = Frames - 1; frame >= 0; frame--)
        {
            if (Read(frame) is > 0 and var page && !seen.Add(page))
            {
                RandomAccess.Write(_log, [0, 0, 0, 0], OffsetOf(frame));
            }
        }

        RandomAccess.FlushToDisk(_log);
    }

    private void Drain(FileStream database, DataFolder folder)
    {
        for (var left = Frames; left > 0;)
        {
            // Half of the room, since the file system needs some for itself.
            for (var fit = Math.Max(1, folder.FreeBytes / PageSize / 2); fit > 0 && left > 0;)
            {
                if (Read(--left) is > 0 and var page && (long)page * PageSize <= database.Length)
                {
                    RandomAccess.Write(database.SafeFileHandle, _frame.AsSpan(FrameHeader), (page - 1L) * PageSize);
                    fit--;
                }
            }

            database.Flush(flushToDisk: true);
            RandomAccess.SetLength(_log, OffsetOf(left));
        }
    }
}
