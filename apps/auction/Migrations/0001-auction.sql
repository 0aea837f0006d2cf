CREATE TABLE bidders (
  name          TEXT NOT NULL PRIMARY KEY COLLATE NOCASE,
  password_hash TEXT NOT NULL
) STRICT;

-- Pages know a record by its id, so AUTOINCREMENT keeps one from ever being used twice.
CREATE TABLE lots (
  id            INTEGER PRIMARY KEY AUTOINCREMENT,
  version       INTEGER NOT NULL DEFAULT 1,
  player        TEXT NOT NULL,
  position      TEXT NOT NULL,
  opening_price INTEGER NOT NULL CHECK (opening_price > 0),
  state         TEXT NOT NULL DEFAULT 'Open' CHECK (state IN ('Open', 'Closed', 'Withdrawn')),
  price         INTEGER,
  leader        TEXT REFERENCES bidders (name),
  bid_count     INTEGER NOT NULL DEFAULT 0
) STRICT;

CREATE TABLE bids (
  id        INTEGER PRIMARY KEY AUTOINCREMENT,
  lot_id    INTEGER NOT NULL REFERENCES lots (id),
  bidder    TEXT NOT NULL REFERENCES bidders (name),
  amount    INTEGER NOT NULL,
  placed_at TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP,
  UNIQUE (lot_id, amount)
) STRICT;
