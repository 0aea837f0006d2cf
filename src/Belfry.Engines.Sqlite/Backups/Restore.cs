using Microsoft.Data.Sqlite;

namespace Belfry.Sqlite;

/// <summary>
/// Puts a backup in a data folder. All is written and checked under other names first, so that a failure changes nothing,
/// and what is replaced is kept beside it.
/// </summary>
internal sealed class Restore(DataFolder folder, string path)
{
    private const string Replaced = ".replaced";

    private readonly string _draft = folder.DatabasePath + ".new";
    private readonly string _keyDraft = folder.KeyPath + ".new";
    private readonly List<string> _kept = [];

    /// <exception cref="BelfryException">It was not done.</exception>
    public Restored Run()
    {
        try
        {
            CheckKind();
            var owner = folder.FindOtherOwner();
            var (mark, held) = RunningMark.Exclude(folder);
            try
            {
                return Replace(held, owner);
            }
            finally
            {
                File.Delete(_draft);
                File.Delete(_keyDraft);
                held.Dispose();
                mark.Dispose();
                HandOver(owner);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or SqliteException)
        {
            throw BackupFile.ShowsDamage(error)
                ? BackupFile.Damaged(path)
                : new BelfryException($"{path} cannot be restored to {folder.Root}: {error.Message}");
        }
    }

    private void CheckKind()
    {
        var problem = (File.Exists(path) ? BackupFile.KindOf(path) : (BackupFile.Kind?)null) switch
        {
            null => "is not a file",
            BackupFile.Kind.Other => "is not a Belfry backup",
            BackupFile.Kind.LiveDatabase => "is not a Belfry backup, but a server's own database. Make one of its folder with belfry backup --data FOLDER",
            _ when folder.Owns(path) => "has a name that the data folder needs. Move it out of there first",
            _ => null,
        };
        if (problem is not null)
        {
            throw new BelfryException($"{path} {problem}. Nothing was changed.");
        }
    }

    private Restored Replace(FolderLock held, FileFacts? owner)
    {
        using (var source = File.OpenRead(path))
        {
            Write(_draft, source);
        }

        using var database = DatabaseFile.OpenDraft(_draft);
        var (madeAt, key) = BackupFile.Unpack(database, path);
        var (epoch, commits) = database.First("SELECT epoch, commits FROM store", row => (row.Text(0), row.Number(1)));
        var contents = new Contents(database);
        database.Dispose();

        var (before, laterMessages) = ReadPresent(contents);
        var isKeyChanged = key is not null && !(File.Exists(folder.KeyPath) && File.ReadAllBytes(folder.KeyPath).AsSpan().SequenceEqual(key));
        if (isKeyChanged)
        {
            Write(_keyDraft, new MemoryStream(key!));
        }

        // Also before the swap, so that a root which may not do it changes nothing.
        HandOver(owner);
        Swap(isKeyChanged);
        held.TryToNote(epoch, commits);
        new FolderStamp(folder).Renew();
        return new(madeAt, contents, before, laterMessages, isKeyChanged, _kept);
    }

    // What root makes is for root alone, and the server's user could not open it.
    private void HandOver(FileFacts? owner)
    {
        if (owner is not null)
        {
            folder.HandOver(owner);
        }
    }

    private static void Write(string file, Stream content)
    {
        File.Delete(file);
        using var draft = DataFolder.CreatePrivate(file);
        content.CopyTo(draft);
        draft.Flush(flushToDisk: true);
    }

    // It also folds the log into the database, so that one rename replaces both.
    private (Contents?, long) ReadPresent(Contents backup)
    {
        try
        {
            DatabaseFile.Inspect(folder);
            using var present = DatabaseFile.OpenToWrite(folder);
            return (new Contents(present), backup.CountLaterMessagesIn(present));
        }
        catch (Exception error) when (error is BelfryException or SqliteException or IOException)
        {
            // Missing or damaged, which is what restores are for.
            return (null, 0);
        }
    }

    private void Swap(bool withKey)
    {
        var oldLog = $"{folder.DatabasePath}{Replaced}-wal";
        Stack<Action> undo = [];
        try
        {
            if (withKey)
            {
                var hadKey = Put(_keyDraft, folder.KeyPath);
                undo.Push(hadKey ? () => File.Move(folder.KeyPath + Replaced, folder.KeyPath, overwrite: true) : () => File.Delete(folder.KeyPath));
            }

            // A log that is left would damage the new database.
            File.Delete(folder.LogIndexPath);
            File.Delete(oldLog);
            if (File.Exists(folder.LogPath))
            {
                File.Move(folder.LogPath, oldLog);
                undo.Push(() => File.Move(oldLog, folder.LogPath));
                _kept.Add(oldLog);
            }

            Put(_draft, folder.DatabasePath);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            while (undo.TryPop(out var step))
            {
                step();
            }

            throw;
        }
    }

    /// <returns>Whether there was a file to replace.</returns>
    private bool Put(string draft, string file)
    {
        if (!Path.Exists(file))
        {
            File.Move(draft, file);
            return false;
        }

        File.Replace(draft, file, file + Replaced);
        _kept.Add(file + Replaced);
        return true;
    }
}
