using System.Diagnostics;
using Tutoring.Model;
using Tutoring.SignIn;

namespace Tutoring.Bots;

/// <summary>Signs the bots in, lets them chat, and then reads every transcript as a supervisor.</summary>
internal static class BotRun
{
    public static async Task RunAsync(Load load)
    {
        using var site = new Site(load.Url);
        var supervisor = await site.SignInAsync(Role.Supervisor, "Supervisor bot", load.SupervisorSecret);
        var teachers = await SignInAllAsync(site, Role.Teacher, load.Teachers, load.TeacherSecret);
        var students = await SignInAllAsync(site, Role.Student, load.Students, secret: null);

        var clock = Stopwatch.StartNew();
        var chatting = new Progress("Answers", (long)load.Students * load.Messages);
        var chats = Array.ConvertAll(students, student => StudentBot.RunAsync(site, student, load.Messages, chatting));
        var allServed = Task.WhenAll(chats);
        await chatting.ShowAsync([.. chats, .. teachers.Select(teacher => TeacherBot.RunAsync(site, teacher, load.Messages, allServed))]);
        clock.Stop();

        var checking = new Progress("Transcripts", load.Students);
        await checking.ShowAsync(students.Zip(await allServed, async (student, chatId) =>
        {
            await CheckAsync(site, supervisor, student, chatId, load.Messages);
            checking.Advance();
        }));
        Console.WriteLine($"{load.Students:N0} students served in {clock.Elapsed.TotalSeconds:F1} s, and every transcript is right.");
    }

    private static Task<Account[]> SignInAllAsync(Site site, Role role, int count, string? secret) =>
        Task.WhenAll(Enumerable.Range(1, count).Select(number => site.SignInAsync(role, $"{role} {number}", secret)));

    private static async Task CheckAsync(Site site, Account supervisor, Account student, string chatId, int messages)
    {
        var (chat, lines) = await site.ReadTranscriptAsync(supervisor, chatId);
        if (chat.StudentId != student.Id || chat.Ending != Endings.Terminated
            || !lines.Select(line => (line.Role, line.Message)).SequenceEqual(Script.Transcript(messages, student.Id)))
        {
            throw new InvalidDataException($"The transcript of chat {chatId}, with {student.Name}, is not what was said.");
        }
    }
}
