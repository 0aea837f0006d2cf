namespace Belfry.Tests.Server;

public sealed class CommandLineTests : IDisposable
{
    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public async Task Help_lists_the_commands_and_version_gives_the_version()
    {
        var help = await BelfryProcess.RunAsync(_folder, ["--help"]);
        var version = await BelfryProcess.RunAsync(_folder, ["--version"]);

        Assert.Equal((0, 0), (help.ExitCode, version.ExitCode));
        Assert.Matches(@"serve +Run the server\.\s+check-config ", help.Output);
        Assert.StartsWith(typeof(BelfryOptions).Assembly.GetName().Version!.ToString(3), version.Output);
    }

    [Theory]
    [InlineData("serve")]
    [InlineData("check-config")]
    public async Task Every_problem_gets_one_line_and_nothing_starts(string command)
    {
        _folder.Write("belfry.json", "{\n  \"bayeux\": { \"timout\": 5 }\n}");

        var outcome = await BelfryProcess.RunAsync(_folder, [command, "--transport", "fast"], ("BELFRY_EventLoops", "many"));

        Assert.Equal((1, ""), (outcome.ExitCode, outcome.Output));
        Assert.Equal(
            $"""
            belfry: {_folder.PathOf("belfry.json")}, line 2: unknown key "bayeux.timout". Did you mean "bayeux.timeout"?
            belfry: variable BELFRY_EventLoops: eventLoops must be a whole number up to 2147483647, not "many".
            belfry: flag --transport: transport must be one of auto, portable, not "fast".

            """,
            outcome.Error);
    }

    [Fact]
    public async Task A_placeholder_stops_only_the_commands_that_need_that_secret()
    {
        _folder.Write("belfry.json", """{ "apiKey": "${API_KEY}", "tokens": { "secret": "${SECRET}" } }""");
        string[] commands = ["serve", "token --user 1", "token --user 1 --token-secret given", "backup copy"];

        var outcomes = await Task.WhenAll(commands.Select(command => BelfryProcess.RunAsync(_folder, command.Split(' '))));

        Assert.Equal([2, 1, 0, 0], outcomes.Select(outcome => outcome.Error.Split("is a placeholder").Length - 1));
        Assert.Equal([1, 1, 0], outcomes[..3].Select(outcome => outcome.ExitCode));
    }

    [Fact]
    public async Task Flags_win_but_only_those_that_were_given()
    {
        _folder.Write("other.json", """{ "open": true, "transport": "portable", "urls": "http://127.0.0.1:1" }""");

        var outcome = await BelfryProcess.RunAsync(
            _folder, ["check-config", "--config", "other.json", "--urls", "http://127.0.0.1:3"], ("BELFRY_Urls", "http://127.0.0.1:2"));

        Assert.Equal(0, outcome.ExitCode);
        Assert.Contains("urls[0] = http://127.0.0.1:3\nopen = true\n", outcome.Output);
        Assert.Contains("transport = portable\n", outcome.Output);
    }
}
