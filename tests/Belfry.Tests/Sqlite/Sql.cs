using Microsoft.Data.Sqlite;

namespace Belfry.Tests.Sqlite;

internal static class Sql
{
    /// <summary>Runs SQL on a connection of its own, as an operator's tool would, and gives the first value.</summary>
    public static object? Run(string path, string sql)
    {
        using var connection = new SqliteConnection(new SqliteConnectionStringBuilder { DataSource = path, Pooling = false }.ToString());
        connection.Open();
        using var command = new SqliteCommand(sql, connection);
        return command.ExecuteScalar();
    }
}
