using Dapper;
using DbUp;
using Microsoft.Data.Sqlite;

namespace Auction.Storage;

/// <summary>The SQLite database.</summary>
public sealed class Database(DataFolder data) : IDisposable
{
    private readonly string _connectionString =
        new SqliteConnectionStringBuilder { DataSource = data.PathOf("auction.db"), ForeignKeys = true }.ToString();

    // SQLite has one writer at a time. Waiting here is fair and holds no thread, unlike waiting for its lock.
    private readonly SemaphoreSlim _writer = new(1);

    static Database() => DefaultTypeMap.MatchNamesWithUnderscores = true;

    public void Migrate()
    {
        Read(connection => connection.Execute("PRAGMA journal_mode = WAL"));
        var result = DeployChanges.To.SqliteDatabase(_connectionString)
            .WithScriptsEmbeddedInAssembly(typeof(Database).Assembly)
            .WithTransactionPerScript()
            .Build()
            .PerformUpgrade();
        if (!result.Successful)
        {
            throw new InvalidOperationException("The database could not be migrated.", result.Error);
        }
    }

    public T Read<T>(Func<SqliteConnection, T> query)
    {
        using var connection = new SqliteConnection(_connectionString);
        connection.Open();
        return query(connection);
    }

    /// <summary>Runs a transaction that no other write overlaps, so what it reads still holds when it commits.</summary>
    public async Task<T> WriteAsync<T>(Func<SqliteConnection, T> change)
    {
        await _writer.WaitAsync();
        try
        {
            return Read(connection =>
            {
                using var transaction = connection.BeginTransaction();
                var result = change(connection);
                transaction.Commit();
                return result;
            });
        }
        finally
        {
            _writer.Release();
        }
    }

    public void Dispose() => _writer.Dispose();
}
