using Tutoring.Model;

namespace Tutoring.Storage.Sqlite;

/// <summary>Carries commands out in SQL. Storage/Redis/commands.lua does the same in Redis.</summary>
internal sealed class CommandWriter(Database database)
{
    // Lines are nearly all of the traffic, and with this each costs one INSERT and no read. An ended chat is taken out.
    private readonly Dictionary<string, OpenChat> _openChats = [];
    private List<Change> _changes = [];
    private long _now;

    /// <summary>Applies all of the commands, or throws and applies none.</summary>
    public List<Change> Commit(IEnumerable<Command> commands, long now)
    {
        (_changes, _now) = ([], now);
        try
        {
            return database.InTransaction(() =>
            {
                foreach (var command in commands)
                {
                    Apply(command);
                }

                return _changes;
            });
        }
        catch
        {
            _openChats.Clear();
            throw;
        }
    }

    private void Apply(Command command)
    {
        switch (command)
        {
            case Say say when FindOpen(say.ChatId) is { } open:
                AddLine(open, say);
                break;
            case Claim claim:
                Claim(claim);
                break;
            case Join join when FindOpen(join.ChatId) is { } open:
                Join(open.Chat, join.Role);
                break;
            case Terminate terminate when FindOpen(terminate.ChatId) is { } open:
                SetStudent(open.Chat.StudentId, States.Finished, ticket: null, open.Chat.Number);
                End(open.Chat, Endings.Terminated);
                break;
            case Connect connect:
                Connect(connect.Person, connect.Connection);
                break;
            case Leave leave when database.FindPerson(leave.Person) is { } row:
                Leave(leave.Person, row);
                break;
        }
    }

    private void Connect(Person person, string connection)
    {
        var (row, isStudent) = (database.FindPerson(person), person.Role == Role.Student);
        if (row is null)
        {
            database.Execute(
                "INSERT INTO people VALUES (?1, ?2, (SELECT name FROM accounts WHERE id = ?2), ?3, ?4, ?5, NULL)",
                person.Role.Name(), person.Id, connection, isStudent ? States.Waiting : States.Teaching, isStudent ? NextTicket() : null);
        }
        else if (row.Connection != connection)
        {
            database.Execute("UPDATE people SET connection = ?3 WHERE role = ?1 AND id = ?2", person.Role.Name(), person.Id, connection);
            _changes.AddRange(database.OpenChatsOf(person).Select(chat => new ChatOffered(chat, person.Role)));
        }

        if (row?.State == States.Finished)
        {
            SetStudent(person.Id, States.Waiting, NextTicket(), chat: null);
        }

        _changes.Add(new PersonChanged(person));
    }

    private void Leave(Person person, PersonRow row)
    {
        database.Execute("DELETE FROM people WHERE role = ?1 AND id = ?2", person.Role.Name(), person.Id);
        if (row.Ticket is { } ticket)
        {
            var number = database.Number("INSERT INTO departures (ticket) VALUES (?1) RETURNING number", ticket);
            database.Execute("DELETE FROM departures WHERE number <= ?1", number - Tally.DeparturesKept);
        }

        // Newest first, as each goes in front of the one before.
        foreach (var chat in Enumerable.Reverse(database.OpenChatsOf(person)))
        {
            if (person.Role == Role.Teacher)
            {
                SetStudent(chat.StudentId, States.Waiting, -NextTicket(), chat: null);
            }

            End(chat, person.Role == Role.Teacher ? Endings.TeacherLeft : Endings.StudentLeft);
        }

        _changes.Add(new PersonChanged(person));
    }

    private void Claim(Claim claim)
    {
        var next = database.Number(
            """
            SELECT id FROM people
            WHERE ticket IS NOT NULL
                AND (SELECT count(*) FROM chats WHERE teacher = ?1 AND ended_at IS NULL) < ?2
                AND EXISTS (SELECT 1 FROM people WHERE role = 'teacher' AND id = ?1)
            ORDER BY ticket LIMIT 1
            """,
            claim.TeacherId, Chat.MostPerTeacher);
        if (next is not { } studentId)
        {
            return;
        }

        database.Execute(
            """
            INSERT INTO chats (id, teacher, teacher_name, student, student_name, started_at)
            VALUES (?1, ?2, (SELECT name FROM accounts WHERE id = ?2), ?3, (SELECT name FROM accounts WHERE id = ?3), ?4)
            """,
            claim.ChatId, claim.TeacherId, studentId, _now);
        var chat = database.FindChat(claim.ChatId)!;
        _openChats[chat.Id] = new OpenChat(chat);
        SetStudent(studentId, States.Chatting, ticket: null, chat.Number);
        _changes.AddRange([new ChatOffered(chat, Role.Teacher), new ChatOffered(chat, Role.Student)]);
        NoteMembers(chat);
    }

    private void Join(Chat chat, Role role)
    {
        var otherHasJoined = database.Number(
            role == Role.Teacher
                ? "UPDATE chats SET teacher_joined = 1 WHERE number = ?1 AND NOT teacher_joined RETURNING student_joined"
                : "UPDATE chats SET student_joined = 1 WHERE number = ?1 AND NOT student_joined RETURNING teacher_joined",
            chat.Number);
        if (otherHasJoined == 1)
        {
            _changes.Add(new ChatReady(chat));
        }
    }

    private void AddLine(OpenChat open, Say say)
    {
        var line = new Line(open.Lines + 1, say.Role, say.Message, _now, say.Key);
        var added = database.Execute(
            "INSERT INTO lines (chat, number, role, message, time, key) VALUES (?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT DO NOTHING",
            open.Chat.Number, line.Number, line.Role.Name(), line.Message, line.Time, line.Key);
        if (added > 0)
        {
            open.Lines++;
            _changes.Add(new LineAdded(open.Chat, line, say.Data));
        }
    }

    private void End(Chat chat, string ending)
    {
        database.Execute("UPDATE chats SET ended_at = ?2, ending = ?3 WHERE number = ?1", chat.Number, _now, ending);
        _openChats.Remove(chat.Id);
        _changes.Add(new ChatEnded(chat with { EndedAt = _now, Ending = ending }));
        NoteMembers(chat);
    }

    private void NoteMembers(Chat chat) =>
        _changes.AddRange([new PersonChanged(chat.Member(Role.Teacher)), new PersonChanged(chat.Member(Role.Student))]);

    private void SetStudent(long id, string state, long? ticket, long? chat) =>
        database.Execute("UPDATE people SET state = ?2, ticket = ?3, chat = ?4 WHERE role = 'student' AND id = ?1", id, state, ticket, chat);

    // Taking a ticket raises the version, so none is given twice.
    private long NextTicket() => database.Number("SELECT version + 1 FROM tally")!.Value;

    private OpenChat? FindOpen(string id)
    {
        if (!_openChats.TryGetValue(id, out var open) && database.FindChat(id) is { EndedAt: null } chat)
        {
            _openChats[id] = open = new OpenChat(chat) { Lines = (int)database.Number("SELECT count(*) FROM lines WHERE chat = ?1", chat.Number)! };
        }

        return open;
    }

    private sealed class OpenChat(Chat chat)
    {
        public Chat Chat => chat;

        public int Lines { get; set; }
    }
}
