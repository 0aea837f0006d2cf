using System.Globalization;
using System.Text;

namespace Belfry.Sqlite;

/// <summary>
/// Keeps other servers out of the folder. Its file also names the last commit, which is how a database that has been put
/// back from a backup is known to be behind. The note follows the commit, so after a crash it is never ahead.
/// </summary>
internal sealed class FolderLock : IDisposable
{
    private const string Name = "belfry.lock";
    private const string Version = "1";

    private readonly FileStream _file;

    public FolderLock(DataFolder folder)
    {
        try
        {
            _file = folder.Lock(Name);
        }
        catch (IOException error) when (DataFolder.IsLocked(error))
        {
            throw new BelfryException(
                $"{folder.Root} is in use by another Belfry server. Stop that one, or give this one a data folder of its own.");
        }
    }

    /// <summary>Whether a database with this epoch and this many commits holds all that was ever committed here.</summary>
    public bool VouchesFor(string epoch, long commits)
    {
        var note = new byte[128];
        return Encoding.ASCII.GetString(note, 0, RandomAccess.Read(_file.SafeFileHandle, note, 0)).Split(' ', '\n')
            is [Version, var noted, var last, ..]
            && noted == epoch && long.TryParse(last, CultureInfo.InvariantCulture, out var count) && count <= commits;
    }

    public void Note(string epoch, long commits) =>
        RandomAccess.Write(_file.SafeFileHandle, Encoding.ASCII.GetBytes($"{Version} {epoch} {commits:D19}\n"), 0);

    /// <summary>For after a commit, which stands whatever happens here. A note that is behind it costs a new epoch at most.</summary>
    public void TryToNote(string epoch, long commits)
    {
        try
        {
            Note(epoch, commits);
        }
        catch (IOException)
        {
        }
    }

    public void Flush() => _file.Flush(flushToDisk: true);

    public void Dispose()
    {
        // It is still empty if it was made for a start that failed, which must leave the folder as it was.
        var isUnused = _file.CanRead && _file.Length == 0;
        if (isUnused && !OperatingSystem.IsWindows())
        {
            File.Delete(_file.Name);
        }

        _file.Dispose();
    }
}
