using System.Text;
using Microsoft.Data.Sqlite;
using SQLitePCL;

namespace Belfry.Sqlite;

/// <summary>
/// One connection, for one thread at a time. Each text of SQL is prepared once and bound by position, which costs a
/// fraction of a <see cref="SqliteCommand"/> on statements that run for every message.
/// </summary>
internal sealed class Database : IDisposable
{
    private readonly SqliteConnection _connection;
    private readonly Dictionary<string, sqlite3_stmt> _statements = new(ReferenceEqualityComparer.Instance);

    /// <param name="source">A path, or a <c>file:</c> URI.</param>
    /// <param name="mode">Never one that creates: a database that has gone must not come back empty.</param>
    public Database(string source, SqliteOpenMode mode)
    {
        _connection = new SqliteConnection(new SqliteConnectionStringBuilder { DataSource = source, Mode = mode, Pooling = false }.ToString());
        _connection.Open();
        Check(raw.sqlite3_busy_timeout(Handle, 1000));

        // Otherwise the planner looks at some parameters, a LIMIT's among them, and prepares anew each time they are bound.
        Check(raw.sqlite3_db_config(Handle, raw.SQLITE_DBCONFIG_ENABLE_QPSG, 1, out _));
    }

    /// <summary>How many rows this connection has ever changed. It wraps around.</summary>
    public int TotalChanges => raw.sqlite3_total_changes(Handle);

    public long LastRowId => raw.sqlite3_last_insert_rowid(Handle);

    private sqlite3 Handle => _connection.Handle!;

    /// <summary>Runs statements that are not worth keeping prepared.</summary>
    public void Script(string sql) => Check(raw.sqlite3_exec(Handle, sql));

    /// <summary>Keeps a close from copying the write-ahead log into the database and deleting it.</summary>
    public void LeaveLogOnClose() => Check(raw.sqlite3_db_config(Handle, raw.SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, out _));

    /// <summary>How many pages the write-ahead log may hold before a commit copies it into the database.</summary>
    public void CheckpointEvery(int pages) => Check(raw.sqlite3_wal_autocheckpoint(Handle, pages));

    /// <inheritdoc cref="Preallocation.Extend"/>
    public int Preallocate(long pages, int pageBytes) => Preallocation.Extend(Handle, pages, pageBytes);

    /// <summary>Runs a statement, whose text must be a constant, and says how many rows it changed.</summary>
    public int Change(string sql, params ReadOnlySpan<SqlValue> values)
    {
        First(sql, _ => true, values);
        return raw.sqlite3_changes(Handle);
    }

    public long? Number(string sql, params ReadOnlySpan<SqlValue> values) => First(sql, row => row.NumberOrNull(0), values);

    public T? First<T>(string sql, Func<Row, T> read, params ReadOnlySpan<SqlValue> values)
    {
        var statement = Bind(sql, values);
        try
        {
            return Step(statement) ? read(new Row(statement)) : default;
        }
        finally
        {
            raw.sqlite3_reset(statement);
        }
    }

    public List<T> All<T>(string sql, Func<Row, T> read, params ReadOnlySpan<SqlValue> values)
    {
        var statement = Bind(sql, values);
        try
        {
            List<T> rows = [];
            while (Step(statement))
            {
                rows.Add(read(new Row(statement)));
            }

            return rows;
        }
        finally
        {
            raw.sqlite3_reset(statement);
        }
    }

    /// <summary>Steps until a row fails the test, and gives the first column of the last that passed.</summary>
    public long? LastWhile(string sql, Func<Row, bool> test, params ReadOnlySpan<SqlValue> values)
    {
        var statement = Bind(sql, values);
        try
        {
            long? last = null;
            while (Step(statement) && test(new Row(statement)))
            {
                last = new Row(statement).Number(0);
            }

            return last;
        }
        finally
        {
            raw.sqlite3_reset(statement);
        }
    }

    /// <summary>Ends the transaction, unless a commit or an error has already.</summary>
    public void RollBack()
    {
        if (raw.sqlite3_get_autocommit(Handle) == 0)
        {
            Change("ROLLBACK");
        }
    }

    public void Dispose()
    {
        foreach (var statement in _statements.Values)
        {
            statement.Dispose();
        }

        _connection.Dispose();
    }

    private sqlite3_stmt Bind(string sql, ReadOnlySpan<SqlValue> values)
    {
        if (!_statements.TryGetValue(sql, out var statement))
        {
            Check(raw.sqlite3_prepare_v3(Handle, sql, raw.SQLITE_PREPARE_PERSISTENT, out statement));
            _statements[sql] = statement;
        }

        for (var i = 0; i < values.Length; i++)
        {
            Check(values[i] switch
            {
                { Number: { } number } => raw.sqlite3_bind_int64(statement, i + 1, number),
                { Other: string text } => raw.sqlite3_bind_text(statement, i + 1, text),
                { Other: byte[] bytes } => raw.sqlite3_bind_blob(statement, i + 1, bytes),
                _ => raw.sqlite3_bind_null(statement, i + 1),
            });
        }

        return statement;
    }

    private bool Step(sqlite3_stmt statement)
    {
        var result = raw.sqlite3_step(statement);
        Check(result);
        return result == raw.SQLITE_ROW;
    }

    private void Check(int result) => SqliteException.ThrowExceptionForRC(result, Handle);
}

/// <summary>A parameter of a statement, without boxing.</summary>
internal readonly record struct SqlValue(long? Number, object? Other)
{
    public static implicit operator SqlValue(long? number) => new(number, null);

    public static implicit operator SqlValue(string text) => new(null, text);

    public static implicit operator SqlValue(byte[] bytes) => new(null, bytes);
}

/// <summary>The row that a statement stands on. It is valid only inside the function that is given it.</summary>
internal readonly struct Row(sqlite3_stmt statement)
{
    public long Number(int column) => raw.sqlite3_column_int64(statement, column);

    public long? NumberOrNull(int column) => raw.sqlite3_column_type(statement, column) == raw.SQLITE_NULL ? null : Number(column);

    // As bytes, because the text reader stops at a NUL.
    public string Text(int column) => Encoding.UTF8.GetString(Bytes(column));

    public ReadOnlySpan<byte> Bytes(int column) => raw.sqlite3_column_blob(statement, column);
}
