CREATE TABLE rooms (
    name TEXT PRIMARY KEY
);
INSERT INTO rooms (name) VALUES ('general'), ('random');

-- AUTOINCREMENT, because pages and read markers rely on a deleted message's id never coming back.
CREATE TABLE messages (
    id              INTEGER PRIMARY KEY AUTOINCREMENT,
    room            TEXT NOT NULL REFERENCES rooms,
    author_id       INTEGER NOT NULL REFERENCES users,
    idempotency_key TEXT NOT NULL,
    text            TEXT NOT NULL,
    revision        INTEGER NOT NULL DEFAULT 1,
    created_at      TEXT NOT NULL,
    edited_at       TEXT,
    UNIQUE (author_id, room, idempotency_key)
);
CREATE INDEX messages_by_room ON messages (room, id);

CREATE TABLE read_markers (
    user_id      INTEGER NOT NULL REFERENCES users,
    room         TEXT NOT NULL REFERENCES rooms,
    last_read_id INTEGER NOT NULL,
    PRIMARY KEY (user_id, room)
);
