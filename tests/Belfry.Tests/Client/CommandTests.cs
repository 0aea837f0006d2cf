using System.Text.Json.Nodes;
using Belfry.Tests.Core.Access;
using Belfry.Tests.Server;
using Belfry.Tests.Support;

namespace Belfry.Tests.Client;

public sealed class CommandTests : IDisposable
{
    private static readonly string s_belfry = Path.Combine(AppContext.BaseDirectory, "belfry");

    private readonly TemporaryFolder _folder = new();

    [Fact]
    public async Task A_token_publishes_as_its_user_and_subscribe_prints_one_line_a_message()
    {
        await using var host = await Clients.StartHostAsync(options => options.Tokens.Issuer = "shop");
        _folder.Write("belfry.json", $$$"""{"tokens":{"secret":"{{{TestTokens.Secret}}}","issuer":"shop"}}""");
        var token = (await RunAsync("token", "--user", "ann", "--subscribe", "/a/*", "--info", "{}")).Output.Trim();

        var published = await RunAsync("publish", "kept/a", "{\"n\":\n1}", "--url", host.Url.ToString(), "--token", token);
        var printed = await RunAsync("subscribe", "/kept/*", "--url", host.Url.ToString(), "--last", "1", "--count", "1");

        Assert.Equal(new(0, "", ""), published);
        Assert.Matches("""^{"channel":"/kept/a","data":{"n":1},"user":"ann","position":"\w+-1"}\n$""", printed.Output);
        Assert.Equal((0, ""), (printed.ExitCode, printed.Error));
    }

    [Fact]
    public async Task Both_commands_take_a_name_that_Faye_would_refuse()
    {
        const string Name = "/kept/zürich v1.2:a,b%2F";
        await using var host = await Clients.StartHostAsync();

        var published = await RunAsync("publish", Name, "1", "--url", host.Url.ToString());
        var printed = await RunAsync("subscribe", Name, "--url", host.Url.ToString(), "--last", "1", "--count", "1");

        Assert.Equal(new(0, "", ""), published);
        Assert.Equal(Name, Wire.Parse(printed.Output).Text("channel"));
    }

    [Fact]
    public async Task Lines_go_from_pipe_to_pipe_and_subscribe_ends_when_its_pipe_closes()
    {
        await using var host = await Clients.StartHostAsync();
        await host.Server.PublishJsonAsync("/kept/a", "[\r\n0]"u8);
        using var subscribe = new ChildProcess(s_belfry, "subscribe", "/kept/a", "--url", host.Url.ToString(), "--last", "9", "--data-only");
        using var publish = new ChildProcess(s_belfry, "publish", "/kept/a", "-", "--url", host.Url.ToString(), "--api-key", Guarded.ApiKey);
        Assert.Equal("[0]", JsonNode.Parse(await subscribe.ReadLineAsync())!.ToJsonString());

        await publish.Process.StandardInput.WriteAsync("1\n\n\"two\"\n");
        publish.Process.StandardInput.Close();

        Assert.Equal(("1", "\"two\""), (await subscribe.ReadLineAsync(), await subscribe.ReadLineAsync()));
        subscribe.Process.StandardOutput.Close();
        await host.Server.PublishAsync("/kept/a", 3);
        await Task.WhenAll(subscribe.Process.WaitForExitAsync(), publish.Process.WaitForExitAsync()).InTime();
        Assert.Equal((0, 0), (subscribe.Process.ExitCode, publish.Process.ExitCode));
    }

    [Fact]
    public async Task Each_failure_is_one_line_that_names_the_cause()
    {
        await using var host = await Clients.StartHostAsync();
        using var down = new CuttingProxy(host.Url) { IsDown = true };
        (string Cause, string[] Arguments)[] cases =
        [
            ("is not JSON", ["publish", "/plain/a", "hello", "--url", host.Url.ToString()]),
            ("Forbidden channel", ["publish", "/closed", "1", "--url", host.Url.ToString()]),
            ("Could not connect", ["subscribe", "/plain/a", "--url", down.Url.ToString()]),
            ("--token-secret", ["token", "--user", "ann"]),
        ];

        await Task.WhenAll(cases.Select(async one =>
        {
            var outcome = await RunAsync(one.Arguments);
            Assert.Equal((1, ""), (outcome.ExitCode, outcome.Output));
            Assert.Matches($"^belfry: .*{one.Cause}.*\n$", outcome.Error);
        }));
    }

    public void Dispose() => _folder.Dispose();

    private Task<BelfryProcess.Outcome> RunAsync(params string[] arguments) => BelfryProcess.RunAsync(_folder, arguments);
}
