using System.Runtime.Versioning;
using System.Text.RegularExpressions;
using Belfry.Server.Hosting;

namespace Belfry.Tests.Server;

[SupportedOSPlatform("linux")]
public sealed class DataFolderTests : IDisposable
{
    private const string Rule = """ "channels": [{ "match": "/a" }] """;
    private const string Callback = """ "callback": { "url": "http://127.0.0.1:1", "secret": "s" """;

    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public async Task Two_default_servers_share_a_folder_and_one_key_and_neither_loads_SQLite_or_Redis()
    {
        var servers = await Task.WhenAll(BelfryProcess.ServeAsync(_folder), BelfryProcess.ServeAsync(_folder));
        await using var one = servers[0];
        await using var other = servers[1];

        var path = _folder.PathOf("belfry-data/api-key");
        var key = (await File.ReadAllTextAsync(path, TestContext.Current.CancellationToken)).Trim();
        Assert.Equal([path, _folder.PathOf("belfry-data/belfry.running")], Directory.GetFiles(_folder.PathOf("belfry-data")).Order(StringComparer.Ordinal));
        Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite, File.GetUnixFileMode(path));
        Assert.Single(servers, server => server.Banner.Contains($"API key      {key} (shown once; kept in {path})\n", StringComparison.Ordinal));
        Assert.Single(servers, server => server.Banner.Contains($"API key      in {path}\n", StringComparison.Ordinal));
        foreach (var server in servers)
        {
            Assert.Null(await PublishFromOutsideAsync(server, key));
            Assert.NotNull(await PublishFromOutsideAsync(server, "wrong"));
            Assert.DoesNotContain(File.ReadLines($"/proc/{server.Id}/maps"), line => Regex.IsMatch(line, @"e_sqlite3|SQLitePCL|Data\.Sqlite|Redis\.dll"));
        }
    }

    [Fact]
    public async Task The_flags_give_the_folder_and_the_secrets_and_no_key_is_made_or_shown()
    {
        await using var server = await BelfryProcess.ServeAsync(
            _folder, ["--data", "deep/data", "--api-key", "hunter2", "--token-secret", "hunter3"]);

        Assert.Contains($"Data         {_folder.PathOf("deep/data")}\n", server.Banner);
        Assert.DoesNotContain("hunter", server.Banner);
        Assert.Null(await PublishFromOutsideAsync(server, "hunter2"));
        var files = new DirectoryInfo(_folder.Root).GetFiles("*", SearchOption.AllDirectories);
        Assert.Equal(
            ["belfry.db", "belfry.db-shm", "belfry.db-wal", "belfry.lock", "belfry.running", "belfry.stamp"],
            files.Select(file => file.Name).Order(StringComparer.Ordinal));
        Assert.All(files, file => Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite, file.UnixFileMode));
    }

    [Fact]
    public async Task A_key_file_may_be_in_utf16_but_not_in_a_legacy_code_page()
    {
        _folder.Write("belfry-data/api-key", System.Text.Encoding.Latin1.GetBytes("clé"));
        var refused = await BelfryProcess.RunAsync(_folder, ["serve", "--urls", "http://127.0.0.1:0"]);
        _folder.Write("belfry-data/api-key", Support.UnicodeForms.Save("hunter2\n", "utf-16LE", withMark: false));
        await using var server = await BelfryProcess.ServeAsync(_folder);

        Assert.Contains("api-key holds a character in a legacy code page", refused.Error);
        Assert.Null(await PublishFromOutsideAsync(server, "hunter2"));
    }

    // A file in the folder's place stands for a read-only working directory, which would not stop root.
    [Fact]
    public async Task A_default_folder_that_cannot_be_made_stops_the_start_only_if_it_is_needed()
    {
        _folder.Write("belfry-data", "");

        await using var server = await BelfryProcess.ServeAsync(_folder);

        Assert.Contains("Data         none can be kept: ", server.Banner);
        Assert.Null(await PublishFromOutsideAsync(server, Regex.Match(server.Banner, @"(\w+) \(for this run only\)").Groups[1].Value));
        foreach (var flags in (string[][])[["--data", "belfry-data"], ["--token-secret", "s"]])
        {
            var outcome = await BelfryProcess.RunAsync(_folder, ["serve", "--urls", "http://127.0.0.1:0", .. flags]);
            Assert.Equal((1, ""), (outcome.ExitCode, outcome.Output));
            Assert.Matches(@"^belfry: \S+belfry-data cannot be used as the data folder: .*\n$", outcome.Error);
        }
    }

    [Theory]
    [InlineData(Rule, "those let in by the channel rule")]
    [InlineData(Rule + """, "open": true, "channelTokens": { "secret": "s" }""",
        "those let in by the channel rule or a channel token (--open has no effect)")]
    [InlineData(Rule + "," + Callback + "}", "those let in by the channel rule, if the callback agrees")]
    [InlineData(""" "privatePub": { "secretToken": "s" } """, "those let in by a private_pub signature")]
    [InlineData(Callback + """}, "open": true""", "those let in by the callback (--open has no effect)")]
    [InlineData(Callback + """, "events": ["publish"] }, "open": true""", "publishers let in by the callback; subscribers: everyone")]
    [InlineData(Callback + """, "events": ["connect"] }, "open": true""", "everyone, if the callback agrees")]
    public void The_banner_says_who_is_really_let_in(string settings, string expected)
    {
        _folder.Write("belfry.json", $"{{{settings}}}");

        Assert.EndsWith($"  Open to      {expected}\n", Banner.Text(_folder.LoadConfiguration(), [], certificate: null));
    }

    private static async Task<string?> PublishFromOutsideAsync(BelfryProcess server, string key)
    {
        using var http =
            new HttpClient { DefaultRequestHeaders = { { "X-Forwarded-For", "203.0.113.9" }, { "Authorization", $"Bearer {key}" } } };
        return await http.TryPublishAsync(server.Url, "/news", "hello");
    }
}
