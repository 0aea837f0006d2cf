using System.CommandLine;
using Belfry.Sqlite;

namespace Belfry.Server.Commands;

/// <summary><c>belfry init</c>: writes a first configuration, with secrets of its own.</summary>
internal static class InitCommand
{
    public static Command Create()
    {
        var config = new Option<string>("--config") { Description = "The file to write. By default belfry.json.", HelpName = "file" };
        var command = new Command("init", "Write a belfry.json with fresh secrets and three channel rules.") { config };
        command.SetAction(parsed => Run(parsed.GetValue(config)));
        return command;
    }

    private static void Run(string? named)
    {
        var path = named is "" ? throw new StartupException("--config must not be empty.") : Path.GetFullPath(named ?? "belfry.json");
        Write(path, Configuration(apiKey: Secrets.Generate(), tokenSecret: Secrets.Generate()));
        Console.WriteLine(NextSteps(path, named is null ? "" : $" --config \"{named}\""));
    }

    private static void Write(string path, string text)
    {
        var isOurs = false;
        try
        {
            using var file = DataFolder.CreatePrivate(path);
            isOurs = true;
            file.Write(System.Text.Encoding.UTF8.GetBytes(text));
            file.Flush(flushToDisk: true);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            if (isOurs)
            {
                // A full disk: half a file would stop both the server and the next init.
                File.Delete(path);
            }

            throw new StartupException(Path.Exists(path)
                ? $"{path} exists already, and was left as it is. To start afresh, move it away, or name another file with --config."
                : $"{path} cannot be written: {error.Message}");
        }
    }

    private static string Configuration(string apiKey, string tokenSecret) => $$"""
        // Belfry's configuration. It holds secrets, so keep it out of version control.
        // After a change, run "belfry check-config --strict" and restart the server.
        {
          // Your backend sends this key when it publishes. Never give it to a browser.
          "apiKey": "{{apiKey}}",

          // Your backend signs each user's token (an HS256 JWT, with the user's id in "sub") with this secret.
          "tokens": { "secret": "{{tokenSecret}}" },

          // The first rule that matches a channel decides, and a channel that matches none is closed.
          // Your backend may publish to any channel.
          "channels": [
            // Anyone may listen.
            { "match": "/public/**", "subscribe": "anyone" },

            // Each user may listen to their own channel only, and can catch up on what they missed.
            { "match": "/users/{user}", "subscribe": "users", "history": { "count": 100, "age": "7d" } },

            // Signed-in users may listen, publish and see who else is in a room.
            // This is not "/rooms/*", because Socket.IO's handlers and backends have their rooms there.
            { "match": "/chatrooms/*", "subscribe": "users", "publish": "users", "presence": true, "history": { "count": 100, "age": "7d" } }
          ]
        }

        """;

    // No secret is printed, since this output may end up in a log.
    private static string NextSteps(string path, string flag) => $"""
        Wrote {path}. It holds your API key and token secret, so keep it out of version control.

        Start the server:
          belfry serve{flag}

        In a second terminal, listen as the user 42:
          belfry subscribe /users/42 --token "$(belfry token --user 42{flag})"

        In a third, set API_KEY to the apiKey in that file, and publish as your backend would:
          curl -H "Authorization: Bearer $API_KEY" http://127.0.0.1:9292/publish/users/42 -d 'Hello'
        """;
}
