using Dapper;
using DbUp;
using Microsoft.Data.Sqlite;

namespace Belfry.Chat.Storage;

/// <summary>The application's SQLite file. Each call takes a pooled connection.</summary>
internal sealed class Database(string connectionString)
{
    /// <summary>Creates the file if need be, and runs the migrations that it has not had.</summary>
    public static Database Open(string path)
    {
        DefaultTypeMap.MatchNamesWithUnderscores = true;
        var connectionString = new SqliteConnectionStringBuilder { DataSource = path, ForeignKeys = true }.ToString();
        using (var connection = new SqliteConnection(connectionString))
        {
            connection.Execute("PRAGMA journal_mode = WAL");
        }

        var upgrade = DeployChanges.To.SqliteDatabase(connectionString)
            .WithScriptsEmbeddedInAssembly(typeof(Database).Assembly)
            .WithTransactionPerScript()
            .Build()
            .PerformUpgrade();
        return upgrade.Successful
            ? new Database(connectionString)
            : throw new InvalidOperationException($"Could not migrate {path}", upgrade.Error);
    }

    public async Task<List<T>> ListAsync<T>(string sql, object? parameters = null)
    {
        await using var connection = new SqliteConnection(connectionString);
        return (await connection.QueryAsync<T>(sql, parameters)).AsList();
    }

    public async Task<T?> FindAsync<T>(string sql, object parameters) => (await ListAsync<T>(sql, parameters)).SingleOrDefault();

    /// <summary>Whether the statement changed a row.</summary>
    public async Task<bool> ChangeAsync(string sql, object parameters)
    {
        await using var connection = new SqliteConnection(connectionString);
        return await connection.ExecuteAsync(sql, parameters) > 0;
    }
}
