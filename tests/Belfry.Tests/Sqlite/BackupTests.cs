using System.Runtime.Versioning;
using Belfry.Sqlite;
using Belfry.Tests.Core.Engines;
using Belfry.Tests.Server;
using Belfry.Tests.Support;
using static Belfry.Tests.Core.Engines.EngineRig;

namespace Belfry.Tests.Sqlite;

[SupportedOSPlatform("linux")]
public sealed class BackupTests : IDisposable
{
    private readonly TemporaryFolder _folder = new();

    private DataFolder Data => new(_folder.PathOf("belfry-data"));

    private string Saved => _folder.PathOf("sa ved'%41?");

    public void Dispose() => _folder.Dispose();

    [Fact]
    public async Task A_backup_made_under_traffic_is_restored_with_a_new_epoch_and_a_list_of_what_is_taken_back()
    {
        _folder.Write("belfry-data/api-key", "first-key\n");
        var rig = await StartAsync();
        var start = await rig.HeadAsync("/a/x");
        await rig.Records.PutAsync("accounts", [new("ann", "old"), new("bob", "old")]).InTime();
        await rig.PublishAsync("/a/x", 1);
        var published = 1;

        var backup = BelfryProcess.RunAsync(_folder, ["backup", Saved]);
        while (!backup.IsCompleted && published < 900)
        {
            await rig.PublishAsync("/a/x", ++published);
            await Task.WhenAny(backup, Task.Delay(5, TestContext.Current.CancellationToken));
        }

        Assert.Equal((0, ""), ((await backup).ExitCode, (await backup).Error));
        await rig.PublishAsync("/a/x", ++published);
        await rig.Records.PutAsync("accounts", [new("ann", "hunter2"), new("cy", "new")]).InTime();
        await rig.Records.PutAsync("revocations", [new("mal", "1")]).InTime();
        await rig.Records.PutAsync("revoked-sign-ins:eve", [new("id", "1")]).InTime();
        await rig.Records.PutAsync("secrets", [new("tokens", "hunter2")]).InTime();
        var refused = await BelfryProcess.RunAsync(_folder, ["restore", Saved]);
        await rig.DisposeAsync();
        _folder.Write("belfry-data/api-key", "second-key\n");

        var restored = await BelfryProcess.RunAsync(_folder, ["restore", Saved]);

        await using var after = await StartAsync();
        var kept = (long)Sql.Run(Data.DatabasePath, "SELECT count(*) FROM messages")!;
        Assert.Equal(kept, Sql.Run(Data.DatabasePath, "SELECT head FROM namespaces"));
        Assert.Equal(kept, Numbers(await after.LastAsync("/a/x")).Last());
        Assert.NotEqual(start.Epoch, (await after.SinceAsync("/a/x", start)).Start.Epoch);
        Assert.Equal("old", await after.Records.GetAsync("accounts", "ann").InTime());
        Assert.Equal(("first-key\n", "second-key\n"), (File.ReadAllText(Data.KeyPath), File.ReadAllText(Data.KeyPath + ".replaced")));
        Assert.Equal((long)published, Sql.Run(Data.DatabasePath + ".replaced", "SELECT count(*) FROM messages"));
        Assert.All([Saved, Data.DatabasePath, Data.KeyPath], path => Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite, File.GetUnixFileMode(path)));
        Assert.Matches("^1 belfry: .* is in use by a running Belfry server", $"{refused.ExitCode} {refused.Error}");
        Assert.Matches(
            $"""
              Messages +{published - kept} published since
              Revocations +2 added since
               +Their tokens work again until you revoke them anew: "eve", "mal"
              Accounts +1 changed since, 1 added since
              Token secrets +1 added since
              API key +the backup's
            """,
            restored.Output);
        Assert.DoesNotMatch("hunter2|first-key|second-key", restored.Output + (await backup).Output);
    }

    [Fact]
    public async Task A_server_that_stores_nothing_has_its_key_backed_up_and_keeps_a_restore_out()
    {
        await using var server = await BelfryProcess.ServeAsync(_folder);
        Backup.Write(Data, Saved, DateTimeOffset.UtcNow);
        var elsewhere = new DataFolder(_folder.PathOf("new/data"));

        new Restore(elsewhere, Saved).Run();

        Assert.Equal(File.ReadAllText(Data.KeyPath), File.ReadAllText(elsewhere.KeyPath));
        Assert.Contains("in use by a running Belfry server", Assert.Throws<BelfryException>(new Restore(Data, Saved).Run).Message);
    }

    [Theory]
    [InlineData("missing", "is not a file")]
    [InlineData("empty", "is not a Belfry backup")]
    [InlineData("foreign", "is not a Belfry backup")]
    [InlineData("live", "a server's own database")]
    [InlineData("cut", "is damaged")]
    [InlineData("page", "is damaged")]
    [InlineData("newer backup", "newer Belfry")]
    [InlineData("newer database", "newer Belfry")]
    [InlineData("cannot be swapped", "cannot be restored")]
    public async Task A_restore_that_fails_changes_nothing(string fault, string expected)
    {
        await FillAndBackUpAsync();
        _folder.Write("belfry-data/api-key", "second-key");
        var bytes = File.ReadAllBytes(Saved);
        Action cause = fault switch
        {
            "missing" => () => File.Delete(Saved),
            "empty" or "cut" => () => File.WriteAllBytes(Saved, bytes[..(fault == "cut" ? bytes.Length / 2 : 0)]),
            "foreign" => () => Sql.Run(Saved, "PRAGMA application_id = 0"),
            "live" => () => File.Copy(Data.DatabasePath, Saved, overwrite: true),
            "page" => () => File.WriteAllBytes(Saved, [.. bytes[..^8192], .. new byte[4096], .. bytes[^4096..]]),
            "newer backup" => () => Sql.Run(Saved, "UPDATE backup SET version = 2"),
            "newer database" => () => Sql.Run(Saved, "PRAGMA user_version = 99"),
            _ => () => Directory.CreateDirectory(Data.DatabasePath + ".replaced"),
        };
        cause();
        var before = Files();

        var refusal = Assert.Throws<BelfryException>(new Restore(Data, Saved).Run);

        Assert.Contains(expected, refusal.Message);
        Assert.Equal(before, Files());

        Dictionary<string, byte[]> Files() => Directory.GetFiles(Data.Root).Where(path => DataFolder.SizeOf(path) > 0).ToDictionary(path => path, File.ReadAllBytes);
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task A_damaged_folder_is_restored_also_from_a_copy_that_sqlite3_made(bool isPlainCopy)
    {
        await FillAndBackUpAsync();
        if (isPlainCopy)
        {
            Sql.Run(Data.DatabasePath, $"VACUUM INTO '{_folder.PathOf("plain")}'");
        }

        File.WriteAllText(Data.DatabasePath, "damaged");
        File.WriteAllText(Data.LogPath, "damaged");

        var restored = new Restore(Data, isPlainCopy ? _folder.PathOf("plain") : Saved).Run();

        await using var rig = await StartAsync();
        Assert.Equal(500, Numbers(await rig.LastAsync("/a/x")).Last());
        Assert.Equal([Data.DatabasePath + ".replaced-wal", Data.DatabasePath + ".replaced"], restored.Kept);
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task Restored_files_belong_to_the_folders_user_even_if_root_restores(bool isEmpty)
    {
        await FillAndBackUpAsync();
        Array.ForEach(isEmpty ? Directory.GetFiles(Data.Root) : [Data.KeyPath], File.Delete);
        var owner = FileFacts.Of(Data.Root)!;
        owner = Environment.IsPrivilegedProcess ? owner with { User = 4321, Group = 8765 } : owner;
        owner.CopyOwnerTo(isEmpty ? Data.Root : Data.DatabasePath);

        new Restore(Data, Saved).Run();

        Assert.Contains(Data.KeyPath, Directory.GetFiles(Data.Root));
        Assert.Equal([(owner.User, owner.Group)], Directory.GetFiles(Data.Root).Select(FileFacts.Of).Select(file => (file!.User, file.Group)).Distinct());
    }

    [Fact]
    public async Task A_backup_replaces_an_earlier_one_and_no_other_file()
    {
        await FillAndBackUpAsync();
        _folder.Write("notes", "mine");

        Backup.Write(Data, Saved, DateTimeOffset.UnixEpoch);

        Assert.Equal(0L, Sql.Run(Saved, "SELECT made_at FROM backup"));
        Assert.All(
            [_folder.PathOf("notes"), Data.DatabasePath, Data.LogPath, Data.Root, _folder.PathOf("no/folder")],
            path => Assert.Contains(path, Assert.Throws<BelfryException>(() => Backup.Write(Data, path, default)).Message));
        Assert.Contains("nothing to back up", Assert.Throws<BelfryException>(() => Backup.Write(new(_folder.PathOf("typo")), Saved, default)).Message);
        Assert.Equal([_folder.PathOf("notes"), Saved], Directory.GetFiles(_folder.Root).Order(StringComparer.Ordinal));
    }

    [Theory, InlineData("backup", "redis-cli --rdb"), InlineData("restore", "restore Redis from its own snapshot")]
    public async Task With_Redis_each_says_what_to_do_instead(string command, string expected)
    {
        var outcome = await BelfryProcess.RunAsync(_folder, [command, "file"], ("BELFRY_Redis__Address", "127.0.0.1:1"));

        Assert.Equal(1, outcome.ExitCode);
        Assert.Contains(expected, outcome.Error);
    }

    private Task<EngineRig> StartAsync() => EngineRig.StartAsync(
        belfry => belfry.UseSqlite(Data.Root), rules: [new() { Match = "/**", History = new() { Count = 1000 } }]);

    private async Task FillAndBackUpAsync()
    {
        _folder.Write("belfry-data/api-key", "first-key");
        await using var rig = await StartAsync();
        await rig.PublishRangeAsync("/a/x", 1, 500);
        Backup.Write(Data, Saved, DateTimeOffset.UtcNow);
    }
}
