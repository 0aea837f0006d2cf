using Tutoring.Model;

namespace Tutoring.Storage.Sqlite;

/// <summary>A row of <c>people</c>.</summary>
internal sealed record PersonRow(string Connection, string State, long? Ticket, long? Chat);

/// <summary>Reading rows into the model.</summary>
internal static class Queries
{
    private const string SelectChats = "SELECT number, id, teacher, teacher_name, student, student_name, started_at, ended_at, ending FROM chats";

    public static PersonRow? FindPerson(this Database database, Person person) => database.Rows(
        "SELECT connection, state, ticket, chat FROM people WHERE role = ?1 AND id = ?2",
        row => new PersonRow(row.Text(0), row.Text(1), row.NumberOrNull(2), row.NumberOrNull(3)),
        person.Role.Name(),
        person.Id).FirstOrDefault();

    public static List<Attendee> ListPeople(this Database database, Role role, long afterId, int count) => database.Rows(
        "SELECT id, name, state FROM people WHERE role = ?1 AND id > ?2 ORDER BY id LIMIT ?3",
        row => new Attendee(row.Number(0), row.TextOrNull(1), row.Text(2)),
        role.Name(),
        afterId,
        count);

    public static Chat? FindChat(this Database database, string id) => database.Rows($"{SelectChats} WHERE id = ?1", ToChat, id).FirstOrDefault();

    /// <summary>Oldest first.</summary>
    public static List<Chat> OpenChatsOf(this Database database, Person person) => database.Rows(
        person.Role == Role.Teacher
            ? $"{SelectChats} WHERE teacher = ?1 AND ended_at IS NULL ORDER BY number"
            : $"{SelectChats} WHERE student = ?1 AND ended_at IS NULL",
        ToChat,
        person.Id);

    public static List<Chat> ListChats(this Database database, bool open, long beforeNumber, int count) => database.Rows(
        open
            ? $"{SelectChats} INDEXED BY open_chats_of_teacher WHERE ended_at IS NULL AND number < ?1 ORDER BY number DESC LIMIT ?2"
            : $"{SelectChats} WHERE ended_at IS NOT NULL AND number < ?1 ORDER BY number DESC LIMIT ?2",
        ToChat,
        beforeNumber,
        count);

    public static List<Line> ReadLines(this Database database, string chatId, int afterNumber) => database.Rows(
        "SELECT number, role, message, time, key FROM lines WHERE chat = (SELECT number FROM chats WHERE id = ?1) AND number > ?2 ORDER BY id",
        row => new Line((int)row.Number(0), Roles.Parse(row.Text(1))!.Value, row.Text(2), row.Number(3), row.TextOrNull(4)),
        chatId,
        afterNumber);

    public static Standing ReadStanding(this Database database, Person person)
    {
        var row = database.FindPerson(person);
        var place = row?.Ticket is { } ticket ? database.Number("SELECT count(*) FROM people WHERE ticket <= ?1", ticket) : null;
        var chats = row?.Chat is { } number ? database.Rows($"{SelectChats} WHERE number = ?1", ToChat, number) : database.OpenChatsOf(person);
        return new Standing(row?.State, row?.Ticket, place, chats, database.ReadTally());
    }

    public static Tally ReadTally(this Database database)
    {
        var departed = database.Rows("SELECT ticket FROM departures ORDER BY number", row => row.Number(0));
        return database.Rows(
            """
            SELECT version, teachers, waiting, chatting, finished, advanced,
                (SELECT ifnull(max(number), 0) FROM chats), (SELECT ifnull(max(number), 0) FROM departures)
            FROM tally
            """,
            row => new Tally
            {
                Version = row.Number(0),
                Teachers = row.Number(1),
                Waiting = row.Number(2),
                Chatting = row.Number(3),
                Finished = row.Number(4),
                Advanced = row.Number(5),
                Chats = row.Number(6),
                Departures = row.Number(7),
                Departed = departed,
            })[0];
    }

    private static Chat ToChat(Row row) => new(
        Number: row.Number(0),
        Id: row.Text(1),
        TeacherId: row.Number(2),
        TeacherName: row.TextOrNull(3),
        StudentId: row.Number(4),
        StudentName: row.TextOrNull(5),
        StartedAt: row.Number(6),
        EndedAt: row.NumberOrNull(7),
        Ending: row.TextOrNull(8));
}
