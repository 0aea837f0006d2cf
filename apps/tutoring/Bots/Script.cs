using Belfry.Client;
using Tutoring.Model;

namespace Tutoring.Bots;

/// <summary>The data of <c>send</c> and <c>receive</c>.</summary>
internal sealed record Said(string Message);

/// <summary>What bots say, so that a transcript can be checked line by line.</summary>
internal static class Script
{
    public static string Question(int number) => $"Message from teacher: {number}";

    public static string Answer(int number, long studentId) => $"Message #{number} from student {studentId}";

    public static IEnumerable<(Role, string)> Transcript(int messages, long studentId) => Enumerable.Range(1, messages)
        .SelectMany(number => new[] { (Role.Teacher, Question(number)), (Role.Student, Answer(number, studentId)) });

    /// <summary>Waits for a subscription's first message, and unsubscribes.</summary>
    public static async Task WaitAsync<T>(this ClientSubscription<T> subscription) => await subscription.FirstAsync();
}
