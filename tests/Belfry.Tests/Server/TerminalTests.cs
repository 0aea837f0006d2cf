using System.Text.Json;

namespace Belfry.Tests.Server;

public sealed class TerminalTests
{
    [Fact]
    public async Task Subscribe_escapes_what_could_steer_a_terminal_and_gives_a_pipe_the_bytes_that_were_published()
    {
        const string Text = "a\u202Eb\u2067é";
        using var folder = new TemporaryFolder();
        folder.Write("belfry.json", """{ "channels": [{ "match": "/a", "subscribe": "anyone", "publish": "anyone", "history": { "count": 1 } }] }""");
        await using var server = await BelfryProcess.ServeAsync(folder);
        Assert.Equal(0, (await BelfryProcess.RunAsync(folder, ["publish", "/a", $"\"{Text}\"", "--url", $"{server.Url}"])).ExitCode);
        string[] subscribe = ["subscribe", "/a", "--last", "1", "--count", "1", "--data-only", "--url", $"{server.Url}"];

        var piped = BelfryProcess.RunAsync(folder, subscribe);

        // script gives its command a terminal. It takes that as one string, which the shell makes of the arguments.
        folder.Launcher = ["sh", "-c", "script --quiet --return --command \"$*\" /dev/null < /dev/null", "sh"];
        var shown = await BelfryProcess.RunAsync(folder, subscribe, ("TERM", "dumb"));

        Assert.Equal($"\"{Text}\"\n", (await piped).Output);
        Assert.Equal("\"a\\u202Eb\\u2067é\"\n", shown.Output);
        Assert.Equal(Text, JsonSerializer.Deserialize<string>(shown.Output));
    }
}
