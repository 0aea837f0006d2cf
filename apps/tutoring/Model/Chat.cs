namespace Tutoring.Model;

/// <summary>A chat. Its id is random, and its number counts up from 1. Times are Unix milliseconds.</summary>
internal sealed record Chat(
    long Number, string Id, long TeacherId, string? TeacherName, long StudentId, string? StudentName, long StartedAt, long? EndedAt, string? Ending)
{
    public const int MostPerTeacher = 5;

    public Person Member(Role role) => new(role, role == Role.Teacher ? TeacherId : StudentId);

    public bool Has(Person person) => person.Role != Role.Supervisor && Member(person.Role) == person;
}

/// <summary>Why a chat ended.</summary>
internal static class Endings
{
    public const string Terminated = "terminated";
    public const string StudentLeft = "student-left";
    public const string TeacherLeft = "teacher-left";
}

/// <summary>A line of a transcript. A chat's lines are numbered from 1 with no holes.</summary>
internal sealed record Line(int Number, Role Role, string Message, long Time, string? Key)
{
    public const int MaxLength = 10_000;
    public const int MaxKeyLength = 64;
}
