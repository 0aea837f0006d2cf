-- Format 1, at the start of 2030: one message lost and one kept, a key and a record.
PRAGMA application_id = 1114400377;
PRAGMA user_version = 1;

CREATE TABLE store (
    epoch TEXT NOT NULL,
    commits INTEGER NOT NULL,
    rules TEXT NOT NULL
) STRICT;

CREATE TABLE namespaces (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    head INTEGER NOT NULL DEFAULT 0,
    forgotten_through INTEGER NOT NULL DEFAULT 0
) STRICT;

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
    due INTEGER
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

INSERT INTO store VALUES ('1formatone00', 7, '');
INSERT INTO namespaces VALUES (1, 'a', 2, 0);
INSERT INTO channels VALUES (1, '/a/x', 1, 1, 1893456000000, 1, NULL, NULL);
INSERT INTO messages VALUES (2, 1, 2, 1, 1893456000000, x'0101040000002f612f780201000000320503000000616e6e');
INSERT INTO idempotency_keys VALUES (x'2c70e12b7a0646f92279f427c7b38e73', 1893456300000);
INSERT INTO records VALUES ('set', 'key', 'value');
