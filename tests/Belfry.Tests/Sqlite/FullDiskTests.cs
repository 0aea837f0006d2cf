using System.Runtime.Versioning;
using Belfry.Sqlite;
using Belfry.Tests.Core.Engines;
using Belfry.Tests.Redis;
using Belfry.Tests.Server;
using Belfry.Tests.Support;
using Microsoft.Data.Sqlite;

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
            // Into the log, which the database then has no room to take in.
            await PublishTenAsync(server);
            disk.Fill();
        }

        await FillAsync(server);

        await Nodes.EventuallyAsync(() => Task.FromResult(DataFolder.SizeOf($"{disk.Root}/belfry.db") + DataFolder.SizeOf($"{disk.Root}/belfry.db-wal") < 500_000));
        Assert.Null(await PublishAsync(server, s_large));
    }

    [Theory, InlineData("\"age\": \"0.001s\""), InlineData("\"count\": 1")]
    public async Task A_folder_whose_log_has_no_room_to_be_copied_starts_and_is_trimmed_by_stricter_rules(string history)
    {
        using var roomy = new TemporaryFolder();
        Keep(roomy, "\"age\": \"1h\"");
        await using (var first = await BelfryProcess.ServeAsync(roomy))
        {
            await PublishTenAsync(first);
        }

        using var disk = await SmallDisk.MountAsync(_folder, 4);
        Array.ForEach(Directory.GetFiles(roomy.PathOf("belfry-data")), file => File.Copy(file, Path.Combine(disk.Root, Path.GetFileName(file))));
        disk.Fill();
        Keep(_folder, history);

        await using var server = await BelfryProcess.ServeAsync(_folder);

        await Nodes.EventuallyAsync(async () => await PublishAsync(server, s_large) is null);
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

    [Theory, InlineData("whole"), InlineData("torn"), InlineData("shrunk"), InlineData("interrupted")]
    public async Task Moving_the_log_gives_the_very_file_that_SQLite_makes_of_it(string how)
    {
        DataFolder ours = new(_folder.PathOf("ours")), theirs = new(_folder.PathOf("theirs"));
        await using (var rig = await EngineRig.StartAsync(belfry => belfry.UseSqlite(ours.Root)))
        {
            await rig.PublishRangeAsync("/a/x", 1, 10);
        }

        using (var database = new Database(ours.DatabasePath, SqliteOpenMode.ReadWrite))
        {
            // The log begins again several times, and so ends in frames that no longer count.
            database.LeaveLogOnClose();
            database.CheckpointEvery(100);
            for (var i = 0; i < 50; i++)
            {
                database.Change("INSERT OR REPLACE INTO records VALUES ('set', ?, hex(randomblob(9000)))", $"{i % 30}");
            }

            database.CheckpointEvery(0);
            database.Script(how == "whole" ? "" : "PRAGMA wal_checkpoint(TRUNCATE); UPDATE records SET value = value || 'x'; DELETE FROM records WHERE key > '2';");
            database.Script(how == "shrunk" ? "VACUUM" : "");
        }

        if (how == "torn")
        {
            await using var log = File.OpenWrite(ours.LogPath);
            log.Position = log.Length - 100;
            log.Write("not what was written"u8);
        }

        theirs.Create();
        File.Copy(ours.DatabasePath, theirs.DatabasePath);
        File.Copy(ours.LogPath, theirs.LogPath);
        Sql.Run(theirs.DatabasePath, "PRAGMA wal_checkpoint(TRUNCATE)");

        if (how == "interrupted")
        {
            File.Move(ours.LogPath, ours.MovingLogPath);
            using (var file = File.OpenWrite(ours.DatabasePath))
            {
                file.SetLength(DataFolder.SizeOf(theirs.DatabasePath));
            }

            await (await EngineRig.StartAsync(belfry => belfry.UseSqlite(ours.Root))).DisposeAsync();
            const string All = "SELECT group_concat(key || value) FROM records";
            Assert.Equal(Sql.Run(theirs.DatabasePath, All), Sql.Run(ours.DatabasePath, All));
        }
        else
        {
            LogMove.Run(ours);
            Assert.Equal(File.ReadAllBytes(theirs.DatabasePath), File.ReadAllBytes(ours.DatabasePath));
        }

        Assert.False(ours.IsMovingLog);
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
