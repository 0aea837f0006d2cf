using System.CommandLine;
using Belfry.Apps;
using Tutoring.Model;

namespace Tutoring.Hosting;

/// <summary>The server's command line.</summary>
internal static class ServeCommand
{
    public const string DefaultUrl = "http://127.0.0.1:5100";

    public static void AddTo(RootCommand command)
    {
        Option<string> urls = new("--urls") { Description = "Where to listen, separated by semicolons.", DefaultValueFactory = _ => DefaultUrl };
        Option<string> data = new("--data") { Description = "The folder for the SQLite database.", DefaultValueFactory = _ => "tutoring-data" };
        Option<string?> redis = new("--redis") { Description = "HOST:PORT of a Redis to keep everything in, shared with other instances." };
        Option<bool> open = new("--open") { Description = "Switch sign-in off: anyone may be anyone, and read every transcript." };
        Option<bool> behindProxy = new("--behind-proxy") { Description = "Take each visitor's address from X-Forwarded-For." };
        Option<int> grace = new("--grace") { Description = "Seconds to wait for someone who drops out.", DefaultValueFactory = _ => 20 };
        SecretOption teacherSecret = new(Role.Teacher), supervisorSecret = new(Role.Supervisor);
        Array.ForEach<Option>([urls, data, redis, open, behindProxy, grace, teacherSecret, supervisorSecret], command.Add);

        command.SetAction((arguments, _) => Startup.RunAsync(() => Server.RunAsync(new Settings
        {
            Urls = arguments.GetRequiredValue(urls),
            DataFolder = Path.GetFullPath(arguments.GetRequiredValue(data)),
            Redis = arguments.GetValue(redis),
            IsOpen = arguments.GetValue(open),
            IsBehindProxy = arguments.GetValue(behindProxy),
            Grace = arguments.GetValue(grace) is >= 1 and <= 3600 and var seconds
                ? TimeSpan.FromSeconds(seconds)
                : throw new StartupException("--grace must be from 1 to 3600 seconds."),
            TeacherSecret = teacherSecret.Read(arguments),
            SupervisorSecret = supervisorSecret.Read(arguments),
        })));
    }
}
