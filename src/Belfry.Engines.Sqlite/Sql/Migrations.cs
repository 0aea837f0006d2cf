namespace Belfry.Sqlite;

/// <summary>The format of the database, as numbered steps. A released step never changes: add another.</summary>
internal static class Migrations
{
    /// <summary>"Blfy", in the file's header.</summary>
    public const int ApplicationId = 0x426C6679;

    // Times and ages are in milliseconds, times since 1970.
    private static readonly string[] s_steps =
    [
        """
        CREATE TABLE store (
            epoch TEXT NOT NULL,
            commits INTEGER NOT NULL,
            rules TEXT NOT NULL -- a fingerprint of the rules that the channels were last trimmed by
        ) STRICT;

        CREATE TABLE namespaces (
            id INTEGER PRIMARY KEY,
            name TEXT NOT NULL UNIQUE,
            head INTEGER NOT NULL DEFAULT 0,
            forgotten_through INTEGER NOT NULL DEFAULT 0 -- the newest loss of the channels that have no row any more
        ) STRICT;

        -- The counts between these two were skipped.
        CREATE TABLE jumps (
            namespace INTEGER NOT NULL,
            from_count INTEGER NOT NULL,
            to_count INTEGER NOT NULL,
            PRIMARY KEY (namespace, to_count)
        ) STRICT, WITHOUT ROWID;

        CREATE TABLE channels (
            id INTEGER PRIMARY KEY,
            name TEXT NOT NULL UNIQUE,
            namespace INTEGER NOT NULL,
            kept INTEGER NOT NULL DEFAULT 0,
            newest_at INTEGER NOT NULL DEFAULT 0,
            lost_through INTEGER NOT NULL DEFAULT 0,
            age INTEGER,
            due INTEGER -- when its oldest message expires, or if it has none, when this row does
        ) STRICT;
        CREATE INDEX channels_by_loss ON channels (namespace, lost_through) WHERE lost_through > 0;
        CREATE INDEX channels_by_due ON channels (due) WHERE due IS NOT NULL;

        CREATE TABLE messages (
            id INTEGER PRIMARY KEY,
            namespace INTEGER NOT NULL,
            count INTEGER NOT NULL,
            channel INTEGER NOT NULL,
            stored_at INTEGER NOT NULL,
            body BLOB NOT NULL
        ) STRICT;
        CREATE UNIQUE INDEX messages_by_namespace ON messages (namespace, count);
        CREATE INDEX messages_by_channel ON messages (channel, count, stored_at);

        CREATE TABLE idempotency_keys (hash BLOB PRIMARY KEY, expires INTEGER NOT NULL) STRICT, WITHOUT ROWID;
        CREATE INDEX idempotency_keys_by_expiry ON idempotency_keys (expires);

        CREATE TABLE records (name TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (name, key)) STRICT;
        """,
    ];

    public static int Latest => s_steps.Length;

    /// <summary>Each step commits together with its number, so a crash leaves one format or the next.</summary>
    public static void Apply(Database database)
    {
        for (var version = (int)database.Number("PRAGMA user_version")!; version < Latest; version++)
        {
            database.Script($"BEGIN IMMEDIATE; {s_steps[version]} PRAGMA user_version = {version + 1}; COMMIT;");
        }
    }
}
