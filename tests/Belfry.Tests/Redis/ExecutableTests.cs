using System.Text.RegularExpressions;
using Belfry.Tests.Server;

namespace Belfry.Tests.Redis;

public sealed class ExecutableTests(RedisServer redis) : IClassFixture<RedisServer>, IDisposable
{
    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public async Task Nodes_share_one_API_key_that_is_shown_once_and_use_no_data_folder()
    {
        string[] flags = ["--redis", redis.Address];
        await using var first = await BelfryProcess.ServeAsync(_folder, flags);
        await using var second = await BelfryProcess.ServeAsync(_folder, flags);

        var key = Regex.Match(first.Banner, @"API key +(\w+) \(shown once; kept in Redis").Groups[1].Value;

        Assert.Equal(key, await redis.CallAsync(Regex.Match(second.Banner, "API key +in Redis: (.+)").Groups[1].Value.Trim()));
        Assert.Contains($"in Redis at {redis.Address}", second.Banner);
        Assert.Empty(Directory.GetFileSystemEntries(_folder.Root));
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false }) { DefaultRequestHeaders = { { "Authorization", $"Bearer {key}" } } };
        Assert.Equal("[]", await http.GetStringAsync(new Uri(second.Url, "/control/search/users"), TestContext.Current.CancellationToken));
    }

    [Fact]
    public async Task Check_config_warns_of_a_part_of_the_address_that_is_not_used()
    {
        var outcome = await BelfryProcess.RunAsync(_folder, ["check-config", "--redis", "redis://127.0.0.1:1#hunter2"]);

        Assert.Equal(0, outcome.ExitCode);
        Assert.StartsWith("Warning: redis.address has a fragment", outcome.Error);
        Assert.DoesNotContain("hunter2", outcome.Output + outcome.Error);
    }

    [Theory]
    [InlineData("serve", "ADDRESS,password=hunter2,connectRetry=1,connectTimeout=500", 1, "belfry: Redis at ADDRESS cannot be used: there is no answer")]
    [InlineData("serve", ":hunter2@ADDRESS", 1, "belfry: flag --redis: redis.address must be HOST:PORT")]
    [InlineData("check-config", "redis://:hunter2@ADDRESS", 0, "redis.address = (hidden)")]
    public async Task Trouble_is_one_plain_line_and_a_password_is_never_shown(string command, string address, int exitCode, string says)
    {
        var nobody = $"127.0.0.1:{RedisServer.FreePort()}";

        var outcome = await BelfryProcess.RunAsync(_folder, [command, "--redis", address.Replace("ADDRESS", nobody)]);

        Assert.Equal(exitCode, outcome.ExitCode);
        Assert.Single(outcome.Error.Trim().Split('\n'));
        Assert.Contains(says.Replace("ADDRESS", nobody), outcome.Output + outcome.Error);
        Assert.DoesNotContain("hunter2", outcome.Output + outcome.Error);
    }
}
