using System.Security.Cryptography;
using Microsoft.Data.Sqlite;

namespace Belfry.Sqlite;

/// <summary>Writes a data folder to one file, as it is at one moment. It takes no lock that would hold up a server.</summary>
internal static class Backup
{
    /// <returns>What the backup holds.</returns>
    /// <exception cref="BelfryException">It was not made, and an earlier file of that name is as it was.</exception>
    public static Contents Write(DataFolder folder, string path, DateTimeOffset now)
    {
        var draft = $"{path}.{RandomNumberGenerator.GetHexString(8, lowercase: true)}.partial";
        try
        {
            Check(folder, path);
            DataFolder.CreatePrivate(draft).Dispose();
            Copy(folder, draft);
            BackupFile.Pack(draft, File.Exists(folder.KeyPath) ? File.ReadAllBytes(folder.KeyPath) : null, now);
            Contents contents;
            using (var database = DatabaseFile.OpenDraft(draft))
            {
                contents = new Contents(database);
            }

            File.Move(draft, path, overwrite: true);
            return contents;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or SqliteException)
        {
            throw new BelfryException($"{folder.Root} cannot be backed up to {path}: {error.Message.Replace(draft, path, StringComparison.Ordinal)}");
        }
        finally
        {
            if (File.Exists(draft))
            {
                File.Delete(draft);
            }
        }
    }

    private static void Check(DataFolder folder, string path)
    {
        // Listing it fails if it is another user's, where the other tests would only find nothing.
        if (!Directory.Exists(folder.Root) || Directory.GetFiles(folder.Root).Length == 0 || !(folder.HasDatabase || File.Exists(folder.KeyPath)))
        {
            throw new BelfryException($"{folder.Root} holds nothing to back up. Name the server's data folder with --data or --config.");
        }

        if (folder.Owns(path))
        {
            throw new BelfryException($"{path} has a name that the data folder needs. Name another file.");
        }

        if (Directory.Exists(path) || (DataFolder.SizeOf(path) > 0 && !IsReplaceable(path)))
        {
            throw new BelfryException($"{path} is not an earlier backup, so it is not replaced. Name another file.");
        }
    }

    private static bool IsReplaceable(string path) => BackupFile.KindOf(path) is BackupFile.Kind.Backup or BackupFile.Kind.PlainCopy;

    private static void Copy(DataFolder folder, string draft)
    {
        if (!folder.HasDatabase)
        {
            DatabaseFile.Initialize(draft);
            return;
        }

        using var database = DatabaseFile.OpenToRead(folder);
        if (database.Number("PRAGMA application_id") != Migrations.ApplicationId)
        {
            throw new BelfryException($"{folder.DatabasePath} is not a Belfry database.");
        }

        database.Change("VACUUM INTO ?", draft);
    }
}
