CREATE TABLE secrets (name TEXT PRIMARY KEY, value TEXT NOT NULL) STRICT;

CREATE TABLE accounts (id INTEGER PRIMARY KEY, name TEXT NOT NULL) STRICT;

-- Those who are connected. Only a waiting student has a ticket, and only a chatting or finished one a chat.
CREATE TABLE people (
    role TEXT NOT NULL,
    id INTEGER NOT NULL,
    name TEXT,
    connection TEXT NOT NULL,
    state TEXT NOT NULL,
    ticket INTEGER,
    chat INTEGER,
    PRIMARY KEY (role, id)
) STRICT, WITHOUT ROWID;

CREATE UNIQUE INDEX queue ON people (ticket) WHERE ticket IS NOT NULL;

CREATE TABLE chats (
    number INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    teacher INTEGER NOT NULL,
    teacher_name TEXT,
    student INTEGER NOT NULL,
    student_name TEXT,
    started_at INTEGER NOT NULL,
    ended_at INTEGER,
    ending TEXT,
    teacher_joined INTEGER NOT NULL DEFAULT 0,
    student_joined INTEGER NOT NULL DEFAULT 0
) STRICT;

CREATE INDEX open_chats_of_teacher ON chats (teacher) WHERE ended_at IS NULL;
CREATE UNIQUE INDEX open_chat_of_student ON chats (student) WHERE ended_at IS NULL;

-- In order of arrival rather than by chat, so that the lines of one commit share a page.
CREATE TABLE lines (
    id INTEGER PRIMARY KEY,
    chat INTEGER NOT NULL,
    number INTEGER NOT NULL,
    role TEXT NOT NULL,
    message TEXT NOT NULL,
    time INTEGER NOT NULL,
    key TEXT
) STRICT;

CREATE INDEX lines_of_chat ON lines (chat);
CREATE UNIQUE INDEX line_keys ON lines (chat, role, key) WHERE key IS NOT NULL;

-- The latest tickets to leave the queue unserved.
CREATE TABLE departures (number INTEGER PRIMARY KEY, ticket INTEGER NOT NULL) STRICT;

-- One row. The triggers below count people by state.
CREATE TABLE tally (
    version INTEGER NOT NULL,
    teachers INTEGER NOT NULL,
    waiting INTEGER NOT NULL,
    chatting INTEGER NOT NULL,
    finished INTEGER NOT NULL,
    advanced INTEGER NOT NULL
) STRICT;

INSERT INTO tally VALUES (0, 0, 0, 0, 0, 0);

CREATE TRIGGER person_added AFTER INSERT ON people BEGIN
    UPDATE tally SET
        version = version + 1,
        teachers = teachers + (new.state = 'teaching'),
        waiting = waiting + (new.state = 'waiting');
END;

CREATE TRIGGER person_changed AFTER UPDATE OF state ON people BEGIN
    UPDATE tally SET
        version = version + 1,
        waiting = waiting + (new.state = 'waiting') - (old.state = 'waiting'),
        chatting = chatting + (new.state = 'chatting') - (old.state = 'chatting'),
        finished = finished + (new.state = 'finished') - (old.state = 'finished'),
        advanced = advanced + (old.state = 'waiting' AND new.state = 'chatting') - (old.state = 'chatting' AND new.state = 'waiting');
END;

CREATE TRIGGER person_removed AFTER DELETE ON people BEGIN
    UPDATE tally SET
        version = version + 1,
        teachers = teachers - (old.state = 'teaching'),
        waiting = waiting - (old.state = 'waiting'),
        chatting = chatting - (old.state = 'chatting'),
        finished = finished - (old.state = 'finished');
END;
