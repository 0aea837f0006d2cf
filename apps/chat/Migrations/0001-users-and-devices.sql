-- Times are ISO 8601 in UTC, to the millisecond, so that they sort as text.
CREATE TABLE users (
    id          INTEGER PRIMARY KEY AUTOINCREMENT,
    provider    TEXT NOT NULL,
    provider_id TEXT NOT NULL,
    name        TEXT NOT NULL,
    avatar_url  TEXT,
    profile_url TEXT,
    UNIQUE (provider, provider_id)
);

-- One row for each sign-in. A cookie counts only while its row is here.
CREATE TABLE devices (
    id           TEXT PRIMARY KEY,
    user_id      INTEGER NOT NULL REFERENCES users,
    name         TEXT NOT NULL,
    address      TEXT,
    signed_in_at TEXT NOT NULL,
    last_seen_at TEXT NOT NULL,
    expires_at   TEXT NOT NULL
);
CREATE INDEX devices_by_user ON devices (user_id);
