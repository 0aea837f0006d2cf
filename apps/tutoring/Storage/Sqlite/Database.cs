using Microsoft.Data.Sqlite;

namespace Tutoring.Storage.Sqlite;

/// <summary>A connection that prepares each statement once. Parameters are <c>?1</c>, <c>?2</c> and so on.</summary>
internal sealed class Database : IDisposable
{
    private readonly Lock _gate = new();
    private readonly SqliteConnection _connection;

    // Statements are constants, so each is known by its reference, without hashing its text.
    private readonly Dictionary<string, SqliteCommand> _prepared = new(ReferenceEqualityComparer.Instance);

    public Database(string connectionString)
    {
        _connection = new SqliteConnection(connectionString);
        _connection.Open();
        Execute("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL");
    }

    /// <summary>Runs the work as one transaction, and one thread at a time. The other methods are for use inside it.</summary>
    public T InTransaction<T>(Func<T> work)
    {
        lock (_gate)
        {
            Execute("BEGIN");
            try
            {
                var result = work();
                Execute("COMMIT");
                return result;
            }
            catch when (SQLitePCL.raw.sqlite3_get_autocommit(_connection.Handle) == 0)
            {
                // Some errors, such as a full disk, have rolled it back already.
                Execute("ROLLBACK");
                throw;
            }
        }
    }

    /// <returns>How many rows it changed.</returns>
    public int Execute(string sql, params ReadOnlySpan<object?> values) => Bind(sql, values).ExecuteNonQuery();

    public long? Number(string sql, params ReadOnlySpan<object?> values) => Bind(sql, values).ExecuteScalar() as long?;

    public List<T> Rows<T>(string sql, Func<SqliteDataReader, T> read, params ReadOnlySpan<object?> values)
    {
        using var reader = Bind(sql, values).ExecuteReader();
        List<T> rows = [];
        while (reader.Read())
        {
            rows.Add(read(reader));
        }

        return rows;
    }

    public void Dispose()
    {
        lock (_gate)
        {
            _connection.Dispose();
        }
    }

    private SqliteCommand Bind(string sql, ReadOnlySpan<object?> values)
    {
        if (!_prepared.TryGetValue(sql, out var command))
        {
            _prepared[sql] = command = new SqliteCommand(sql, _connection);
            for (var i = 1; i <= values.Length; i++)
            {
                command.Parameters.AddWithValue($"?{i}", null);
            }
        }

        for (var i = 0; i < values.Length; i++)
        {
            command.Parameters[i].Value = values[i] ?? DBNull.Value;
        }

        return command;
    }
}
