using Belfry.Tests.Server;
using Belfry.Tests.Support;
using Microsoft.Extensions.Logging;

namespace Belfry.Tests.Redis;

public sealed class StartCheckTests
{
    private const string Durable = "--appendonly yes";

    [Theory]
    [InlineData(Durable, "")]
    [InlineData(Durable + " --rename-command CONFIG hidden --maxmemory-policy volatile-lru", "volatile-lru.*Set maxmemory-policy noeviction")]
    [InlineData(Durable + " --maxmemory-policy allkeys-lfu", "allkeys-lfu.*drops history.*noeviction")]
    [InlineData("--appendonly no", "appendonly off.*Set appendonly yes")]
    [InlineData(Durable + " --user default on nopass ~* &* +@all -@dangerous", @"denies INFO.*\+info|eviction policy.*noeviction|whether it persists.*appendonly yes")]
    [InlineData(Durable + " --user default on nopass ~* &* +@all -zpopmin", @"denies ZPOPMIN.*\+zpopmin")]
    public async Task A_node_starts_and_logs_each_finding_with_its_cure(string settings, string expected)
    {
        await using var redis = await RedisServer.RunAsync(settings.Split(' '));
        await using var nodes = new Nodes(redis.Address);

        var findings = FindingsOf(await nodes.AddAsync());

        Assert.Collection(findings, [.. expected.Split('|', StringSplitOptions.RemoveEmptyEntries).Select(Matching)]);

        static Action<string> Matching(string pattern) => finding => Assert.Matches(pattern, finding);
    }

    [Theory]
    [InlineData("~* &* +@all -@scripting", "denies scripts", "+@scripting")]
    [InlineData("~other:* &* +@all", "denies Belfry's keys", "~belfry:*")]
    [InlineData("~* resetchannels +@all", "denies Belfry's channels", "&belfry:*")]
    public async Task A_node_that_cannot_work_prints_the_cure_before_it_ends(string rights, string finding, string cure)
    {
        await using var redis = await RedisServer.RunAsync(["--user", "app", "on", ">hunter2", .. rights.Split(' ')]);
        using var folder = new TemporaryFolder();

        var outcome = await BelfryProcess.RunAsync(folder, ["serve", "--urls", "http://127.0.0.1:0", "--redis", $"redis://app:hunter2@{redis.Address}"]);

        Assert.Equal(1, outcome.ExitCode);
        Assert.Contains(cure, Assert.Single(outcome.Output.Split('\n'), line => line.Contains(finding, StringComparison.Ordinal)));
        Assert.DoesNotContain("hunter2", outcome.Output + outcome.Error);
    }

    [Theory, InlineData("redis://app:hunter2@"), InlineData("redis://:hunter2@")]
    public async Task A_login_that_an_open_Redis_passes_over_is_a_finding(string login)
    {
        await using var redis = await RedisServer.RunAsync(Durable.Split(' '));
        await using var nodes = new Nodes(login + redis.Address);

        var node = await nodes.AddAsync();

        Assert.Contains("does not take the configured user and password", Assert.Single(FindingsOf(node)));
        Assert.DoesNotContain(node.Logs.Entries, entry => entry.Message.Contains("hunter2"));
    }

    [Fact]
    public async Task A_database_that_does_not_exist_is_not_blamed_on_the_password()
    {
        await using var redis = await RedisServer.RunAsync("--user", "app", "on", ">hunter2", "~*", "&*", "+@all");
        using var folder = new TemporaryFolder();

        var outcome = await BelfryProcess.RunAsync(folder, ["serve", "--urls", "http://127.0.0.1:0", "--redis", $"redis://app:hunter2@{redis.Address}/99"]);

        Assert.Contains("database does not exist", outcome.Error);
        Assert.DoesNotContain("password", outcome.Output);
    }

    [Fact]
    public async Task Masters_that_know_nothing_of_each_other_are_a_finding()
    {
        await using RedisServer one = await RedisServer.RunAsync(Durable.Split(' ')), other = await RedisServer.RunAsync(Durable.Split(' '));
        await other.CallAsync("SET __Booksleeve_TieBreak " + one.Address);
        await using var nodes = new Nodes($"{one.Address},{other.Address}");

        Assert.Contains("several masters", Assert.Single(FindingsOf(await nodes.AddAsync())));
    }

    private static List<string> FindingsOf(TestHost node) =>
        [.. node.Logs.Entries.Where(entry => entry.Level == LogLevel.Warning && entry.Message.StartsWith("Redis at", StringComparison.Ordinal)).Select(entry => entry.Message)];
}
