using System.Runtime.Versioning;
using Belfry.Sqlite;
using Belfry.Tests.Core.Engines;
using Belfry.Tests.Redis;
using Belfry.Tests.Server;
using Belfry.Tests.Support;

namespace Belfry.Tests.Sqlite;

/// <summary>The real executable on a disk that is really full.</summary>
[SupportedOSPlatform("linux")]
public sealed class FullDiskTests : IDisposable
{
    private const string Full = "503::The server's disk is full";

    private static readonly string s_large = new('x', 200_000);

    private readonly TemporaryFolder _folder = new();
    private readonly HttpClient _http = new() { Timeout = Deadline.Limit };

    public void Dispose()
    {
        _http.Dispose();
        _folder.Dispose();
    }

    [Theory, InlineData(3, false), InlineData(26, true)]
    public async Task A_full_disk_has_its_room_back_once_the_history_has_expired(int megabytes, bool isRestTaken)
    {
        using var disk = await SmallDisk.MountAsync(_folder, megabytes);
        Keep(_folder, "\"age\": \"2s\"");
        await using var server = await BelfryProcess.ServeAsync(_folder);
        if (isRestTaken)
        {
            // These are only in the log as the disk fills.
            await PublishTenAsync(server);
            disk.Fill();
        }

        await FillAsync(server);

        // It has over 2 MB. If a sweep falls between two expiries, it shrinks around the messages that are left, which are half at most.
        await Nodes.EventuallyAsync(() => Task.FromResult(DataFolder.SizeOf($"{disk.Root}/belfry.db") + DataFolder.SizeOf($"{disk.Root}/belfry.db-wal") < 1_800_000));
        Assert.Null(await PublishAsync(server, s_large));
    }

    [Theory, InlineData("\"age\": \"0.001s\""), InlineData("\"count\": 1")]
    public async Task After_a_crash_on_a_disk_with_no_byte_free_stricter_rules_trim_the_history(string history)
    {
        using var disk = await SmallDisk.MountAsync(_folder, 26);
        Keep(_folder, "\"age\": \"1h\"");
        await using (var first = await BelfryProcess.ServeAsync(_folder))
        {
            await PublishTenAsync(first);
        }

        disk.Fill();
        Keep(_folder, history);

        await using var server = await BelfryProcess.ServeAsync(_folder);

        await Nodes.EventuallyAsync(async () => await PublishAsync(server, s_large) is null);
    }

    [Fact]
    public async Task A_log_that_the_first_release_left_no_room_to_copy_is_named_and_loses_nothing()
    {
        using var roomy = new TemporaryFolder();
        var data = new DataFolder(roomy.PathOf("belfry-data"));
        Array.ForEach([roomy, _folder], folder => Keep(folder, "\"age\": \"1h\""));
        await (await BelfryProcess.ServeAsync(roomy)).DisposeAsync();
        using (var database = DatabaseFile.OpenToWrite(data))
        {
            database.LeaveLogOnClose();
            database.Change("INSERT INTO records VALUES ('set', 'key', hex(randomblob(750000)))");
        }

        using var disk = await SmallDisk.MountAsync(_folder, 8);
        Array.ForEach(Directory.GetFiles(data.Root), file => File.Copy(file, Path.Combine(disk.Root, Path.GetFileName(file))));
        disk.Fill();
        await using var server = await BelfryProcess.ServeAsync(_folder);
        Assert.Equal(Full, await PublishAsync(server, s_large));

        File.Delete($"{disk.Root}/filler");

        await Nodes.EventuallyAsync(async () => await PublishAsync(server, s_large) is null);
        await server.SignalAsync("TERM");
        Assert.Contains("Free 2 MiB", (await server.WaitForExitAsync()).Output);
        File.Copy($"{disk.Root}/belfry.db", roomy.PathOf("after"));
        Assert.Equal(1_500_000L, Sql.Run(roomy.PathOf("after"), "SELECT length(value) FROM records WHERE key = 'key'"));
    }

    [Fact]
    public async Task A_disk_that_history_has_filled_still_takes_revocations()
    {
        using var disk = await SmallDisk.MountAsync(_folder, 3);
        Keep(_folder, "\"age\": \"1h\"");
        await using var server = await BelfryProcess.ServeAsync(_folder, ["--api-key", "key"]);
        await FillAsync(server);
        await Nodes.EventuallyAsync(async () => await PublishAsync(server, s_large[..4000]) == Full);
        _http.DefaultRequestHeaders.Add("Authorization", "Bearer key");

        // Together they need new pages.
        for (var user = 0; user < 60; user++)
        {
            using var response = await _http.PostAsync(
                new Uri(server.Url, $"/control/revoke?userId={user}{s_large[..100]}"), null, TestContext.Current.CancellationToken);
            response.EnsureSuccessStatusCode();
        }
    }

    [Fact]
    public async Task On_a_full_disk_a_backup_and_a_restore_fail_and_leave_all_as_it_was()
    {
        using var disk = await SmallDisk.MountAsync(_folder, 3);
        Keep(_folder, "\"age\": \"1h\"");
        await using (var server = await BelfryProcess.ServeAsync(_folder))
        {
            await FillAsync(server);
            Assert.Equal(0, (await BelfryProcess.RunAsync(_folder, ["backup", "good"])).ExitCode);
        }

        var before = Directory.GetFiles(disk.Root).Order().ToList();
        var database = await File.ReadAllBytesAsync($"{disk.Root}/belfry.db", TestContext.Current.CancellationToken);

        BelfryProcess.Outcome[] outcomes =
            [await BelfryProcess.RunAsync(_folder, ["restore", "good"]), await BelfryProcess.RunAsync(_folder, ["backup", "belfry-data/no-room"])];

        Assert.All(outcomes, outcome => Assert.Matches("^1 belfry: .*(No space left|disk is full)", $"{outcome.ExitCode} {outcome.Error}"));
        Assert.Equal(before, Directory.GetFiles(disk.Root).Order());
        Assert.Equal(database, await File.ReadAllBytesAsync($"{disk.Root}/belfry.db", TestContext.Current.CancellationToken));
    }

    private static void Keep(TemporaryFolder folder, string history) => folder.Write(
        "belfry.json", $$"""{ "channels": [{ "match": "/a/*", "subscribe": "anyone", "publish": "anyone", "history": { {{history}} } }] }""");

    private Task<string?> PublishAsync(BelfryProcess server, string data) => _http.TryPublishAsync(server.Url, "/a/x", data);

    private async Task PublishTenAsync(BelfryProcess server)
    {
        for (var i = 0; i < 10; i++)
        {
            Assert.Null(await PublishAsync(server, s_large));
        }
    }

    private Task FillAsync(BelfryProcess server) => Nodes.EventuallyAsync(async () => await PublishAsync(server, s_large) == Full);
}
