namespace Belfry.Sqlite;

/// <summary>
/// A lock that any number of servers share, and that a restore needs alone. A server with nothing to store does not hold
/// the <see cref="FolderLock"/>, yet it has read the folder's API key and found no revocations.
/// </summary>
internal static class RunningMark
{
    private const string Name = "belfry.running";

    /// <returns>Null in a folder that cannot be written to, and so not restored to.</returns>
    /// <exception cref="BelfryException">A restore is under way.</exception>
    public static FileStream? Share(DataFolder folder)
    {
        try
        {
            return DataFolder.OpenPrivate(folder.PathOf(Name), FileMode.OpenOrCreate, FileShare.ReadWrite);
        }
        catch (IOException error) when (DataFolder.IsLocked(error))
        {
            throw new BelfryException($"{folder.Root} is being restored. Start the server when that has ended.");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }

    /// <summary>Keeps all servers out until both are disposed.</summary>
    /// <exception cref="BelfryException">One is running.</exception>
    public static (FileStream Mark, FolderLock Lock) Exclude(DataFolder folder)
    {
        FileStream? mark = null;
        try
        {
            return (mark = folder.Lock(Name), new FolderLock(folder));
        }
        catch (Exception error) when (error is BelfryException || (error is IOException failure && DataFolder.IsLocked(failure)))
        {
            mark?.Dispose();
            throw new BelfryException($"{folder.Root} is in use by a running Belfry server. Stop it, and restore then. Nothing was changed.");
        }
    }
}
