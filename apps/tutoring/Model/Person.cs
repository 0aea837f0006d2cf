using System.Globalization;
using System.Text.Json.Serialization;

namespace Tutoring.Model;

[JsonConverter(typeof(JsonStringEnumConverter<Role>))]
internal enum Role
{
    [JsonStringEnumMemberName("student")]
    Student,

    [JsonStringEnumMemberName("teacher")]
    Teacher,

    [JsonStringEnumMemberName("supervisor")]
    Supervisor,
}

/// <summary>Roles as they are spelled in channels, tokens and storage.</summary>
internal static class Roles
{
    public static string Name(this Role role) => role switch
    {
        Role.Student => "student",
        Role.Teacher => "teacher",
        _ => "supervisor",
    };

    public static Role? Parse(ReadOnlySpan<char> name) => name switch
    {
        "student" => Role.Student,
        "teacher" => Role.Teacher,
        "supervisor" => Role.Supervisor,
        _ => null,
    };

    /// <summary>The other side of a chat.</summary>
    public static Role Other(this Role role) => role == Role.Teacher ? Role.Student : Role.Teacher;
}

/// <summary>Teachers and students are numbered separately, so it takes both parts to name someone.</summary>
internal sealed record Person(Role Role, long Id)
{
    /// <summary>Lua in Redis writes no more than 14 digits exactly.</summary>
    public const long MaxId = 9_999_999_999_999;

    /// <summary>Reads what <see cref="ToUserId"/> wrote.</summary>
    public static Person? FromUserId(string? userId) => userId?.Split('-') is [var role, var id] ? Parse(role, id) : null;

    public static Person? Parse(string role, string id) =>
        Roles.Parse(role) is { } known && long.TryParse(id, NumberStyles.None, CultureInfo.InvariantCulture, out var number) && number <= MaxId
            ? new Person(known, number)
            : null;

    /// <summary>Who this is to Belfry, such as <c>teacher-7</c>.</summary>
    public string ToUserId() => $"{Role.Name()}-{Id}";
}

/// <summary>Someone who is connected. A stock bot has no name.</summary>
/// <param name="Id">Their number.</param>
/// <param name="Name">What they signed in with.</param>
/// <param name="State">One of <see cref="States"/>.</param>
internal sealed record Attendee(long Id, string? Name, string State);

internal static class States
{
    public const string Teaching = "teaching";
    public const string Waiting = "waiting";
    public const string Chatting = "chatting";
    public const string Finished = "finished";
}

/// <summary>All that a page needs to carry on, read at one moment.</summary>
/// <param name="State">One of <see cref="States"/>, or null for someone who is not connected.</param>
/// <param name="Ticket">A waiting student's ticket. The lowest is next, and those sent back by a teacher's leaving are negative.</param>
/// <param name="Place">A waiting student's place, from 1.</param>
/// <param name="Chats">A teacher's open chats, or a student's open or finished one.</param>
/// <param name="Tally">The counters from which later places are worked out.</param>
internal sealed record Standing(string? State, long? Ticket, long? Place, IReadOnlyList<Chat> Chats, Tally Tally);
