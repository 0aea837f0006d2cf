using Belfry.Engines;
using Microsoft.Data.Sqlite;

namespace Belfry.Sqlite;

/// <summary>Reads the records of a data folder from outside its server. It takes no lock that would hold that up.</summary>
internal sealed class RecordReader(Database database, string path) : IDisposable
{
    /// <returns>Null if the folder has no database.</returns>
    /// <exception cref="BelfryException">It cannot be read.</exception>
    public static RecordReader? Open(DataFolder folder)
    {
        try
        {
            // Listing it fails if it is another user's, where a test for the file would only find nothing.
            var hasDatabase = Directory.Exists(folder.Root) && Directory.GetFiles(folder.Root).Length > 0 && folder.HasDatabase;
            return hasDatabase ? new(DatabaseFile.OpenToLook(folder), folder.DatabasePath) : null;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or SqliteException)
        {
            throw new BelfryException($"{folder.Root} cannot be read: {error.Message}");
        }
    }

    public string? Get(string set, string key) => Read(() => SqliteRecords.Get(database, set, key));

    public IReadOnlyList<KeyValuePair<string, string>> List(string set) => Read(() => SqliteRecords.List(database, set));

    public void Dispose() => database.Dispose();

    private T Read<T>(Func<T> query)
    {
        try
        {
            return query();
        }
        catch (SqliteException error)
        {
            throw new EngineException($"{path} cannot be read: {error.Message}", error);
        }
    }
}
