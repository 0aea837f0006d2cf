using Microsoft.Data.Sqlite;
using SQLitePCL;

namespace Tutoring.Storage.Sqlite;

/// <summary>
/// A connection that prepares each statement once. Parameters are <c>?1</c>, <c>?2</c> and so on. It binds them through
/// SQLite's own calls, because a <see cref="SqliteCommand"/> costs more than the insert of a line does.
/// </summary>
internal sealed class Database : IDisposable
{
    private readonly Lock _gate = new();
    private readonly SqliteConnection _connection;

    // Statements are constants, so each is known by its reference, without hashing its text.
    private readonly Dictionary<string, sqlite3_stmt> _prepared = new(ReferenceEqualityComparer.Instance);

    public Database(string connectionString)
    {
        _connection = new SqliteConnection(connectionString);
        _connection.Open();
        Execute("PRAGMA busy_timeout = 30000");
        Execute("PRAGMA journal_mode = WAL");

        // A commit then survives the process being killed. A power cut may take the last ones, but damages nothing.
        Execute("PRAGMA synchronous = NORMAL");
    }

    private sqlite3 Handle => _connection.Handle!;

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
            catch when (raw.sqlite3_get_autocommit(Handle) == 0)
            {
                // Some errors, such as a full disk, have rolled it back already.
                Execute("ROLLBACK");
                throw;
            }
        }
    }

    /// <returns>How many rows it changed.</returns>
    public int Execute(string sql, params ReadOnlySpan<object?> values)
    {
        Run(sql, null, values);
        return raw.sqlite3_changes(Handle);
    }

    public long? Number(string sql, params ReadOnlySpan<object?> values) => Rows(sql, row => row.NumberOrNull(0), values).FirstOrDefault();

    public List<T> Rows<T>(string sql, Func<Row, T> read, params ReadOnlySpan<object?> values)
    {
        List<T> rows = [];
        Run(sql, row => rows.Add(read(row)), values);
        return rows;
    }

    public void Dispose()
    {
        lock (_gate)
        {
            _prepared.Values.ToList().ForEach(statement => statement.Dispose());
            _connection.Dispose();
        }
    }

    private void Run(string sql, Action<Row>? read, ReadOnlySpan<object?> values)
    {
        if (!_prepared.TryGetValue(sql, out var statement))
        {
            Check(raw.sqlite3_prepare_v2(Handle, sql, out statement));
            _prepared[sql] = statement;
        }

        try
        {
            for (var i = 0; i < values.Length; i++)
            {
                Check(values[i] switch
                {
                    null => raw.sqlite3_bind_null(statement, i + 1),
                    string text => raw.sqlite3_bind_text(statement, i + 1, text),
                    int number => raw.sqlite3_bind_int(statement, i + 1, number),
                    var number => raw.sqlite3_bind_int64(statement, i + 1, (long)number),
                });
            }

            while (Check(raw.sqlite3_step(statement)) == raw.SQLITE_ROW)
            {
                read?.Invoke(new Row(statement));
            }
        }
        finally
        {
            raw.sqlite3_reset(statement);
        }
    }

    private int Check(int result)
    {
        SqliteException.ThrowExceptionForRC(result, Handle);
        return result;
    }
}

/// <summary>The row that a statement stands at.</summary>
internal readonly struct Row(sqlite3_stmt statement)
{
    public long Number(int column) => raw.sqlite3_column_int64(statement, column);

    public string Text(int column) => System.Text.Encoding.UTF8.GetString(raw.sqlite3_column_blob(statement, column));

    public long? NumberOrNull(int column) => IsNull(column) ? null : Number(column);

    public string? TextOrNull(int column) => IsNull(column) ? null : Text(column);

    private bool IsNull(int column) => raw.sqlite3_column_type(statement, column) == raw.SQLITE_NULL;
}
