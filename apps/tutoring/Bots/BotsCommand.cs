using System.CommandLine;
using Tutoring.Hosting;
using Tutoring.Model;
using Command = System.CommandLine.Command;

namespace Tutoring.Bots;

/// <summary>The size of a run, and where it goes.</summary>
internal sealed record Load(Uri Url, int Students, int Teachers, int Messages, string? TeacherSecret, string? SupervisorSecret);

/// <summary>The bots' command line. Its defaults are the reference load.</summary>
internal static class BotsCommand
{
    public static Command Create()
    {
        Option<string> url = new("--url") { Description = "The server.", DefaultValueFactory = _ => ServeCommand.DefaultUrl };
        var students = Count("--students", "How many students queue.", 1000);
        var teachers = Count("--teachers", "How many teachers serve them, five at a time.", 10);
        var messages = Count("--messages", "How many messages each side of a chat sends.", 50);
        SecretOption teacherSecret = new(Role.Teacher), supervisorSecret = new(Role.Supervisor);
        Command command = new("bots", "Run a load against a server that nobody else is using, and check every transcript.")
        {
            url, students, teachers, messages, teacherSecret, supervisorSecret,
        };

        command.SetAction(async (arguments, _) =>
        {
            try
            {
                await BotRun.RunAsync(new Load(
                    new Uri(arguments.GetRequiredValue(url)),
                    arguments.GetValue(students),
                    arguments.GetValue(teachers),
                    arguments.GetValue(messages),
                    teacherSecret.Read(arguments),
                    supervisorSecret.Read(arguments)));
                return 0;
            }
            catch (Exception error)
            {
                await Console.Error.WriteLineAsync($"The run failed: {error.Message}");
                return 1;
            }
        });
        return command;
    }

    private static Option<int> Count(string name, string description, int byDefault) => new(name)
    {
        Description = description,
        DefaultValueFactory = _ => byDefault,
        Validators =
        {
            result =>
            {
                if (result.Tokens is [var token] && int.TryParse(token.Value, out var count) && count < 1)
                {
                    result.AddError($"{name} must be at least 1.");
                }
            },
        },
    };
}
