using Belfry.Sqlite;
using Belfry.Tests.Core.Engines;
using Belfry.Tests.Core.Telemetry;
using Belfry.Tests.Server;
using Belfry.Tests.Support;
using Microsoft.Data.Sqlite;
using static Belfry.Tests.Core.Engines.EngineRig;

namespace Belfry.Tests.Sqlite;

/// <summary>One folder, and a server on it that is stopped and started, a second apart.</summary>
public sealed class RestartTests : IAsyncLifetime
{
    private readonly TemporaryFolder _folder = new();
    private EngineRig _rig = null!;

    private string DatabasePath => _folder.PathOf("belfry.db");

    public async ValueTask InitializeAsync() => _rig = await StartAsync(belfry => belfry.UseSqlite(_folder.Root));

    public async ValueTask DisposeAsync()
    {
        await _rig.DisposeAsync();
        _folder.Dispose();
    }

    [Fact]
    public async Task History_agrees_with_a_plain_list_across_restarts()
    {
        var model = new HistoryModel(seed: 4);
        for (var run = 0; run < 5; run++)
        {
            await model.RunAsync(_rig, steps: 60);
            await RestartAsync();
        }
    }

    [Fact]
    public async Task Keys_and_records_outlast_a_restart()
    {
        await _rig.PublishAsync("/a/x", 1, "key");
        await _rig.Records.PutAsync("set", [new("key", "value")]).InTime();

        await RestartAsync();

        Assert.False(await _rig.PublishAsync("/a/x", 2, "key"));
        Assert.Equal("value", await _rig.Records.GetAsync("set", "key").InTime());
    }

    [Fact]
    public async Task Changed_rules_trim_what_is_stored_and_tell_of_the_loss()
    {
        var start = await _rig.HeadAsync("/a/**");
        await Task.WhenAll(_rig.PublishRangeAsync("/a/fewer", 1, 5), _rig.PublishAsync("/a/briefer", 6), _rig.PublishAsync("/a/brief/longer", 7));

        await RestartAsync(rules:
        [
            new() { Match = "/a/fewer", History = new() { Count = 2 } },
            new() { Match = "/a/briefer", History = new() { Age = Age } },
            new() { Match = "/**", History = new() { Count = 100 } },
        ]);
        _rig.Time.Advance(Age);

        Assert.Equal(("4,5", true), await ResumeAsync("/a/fewer", start));
        Assert.Equal(("", true), await ResumeAsync("/a/briefer", start));
        Assert.Equal(("7", false), await ResumeAsync("/a/brief/longer", start));
    }

    [Fact]
    public async Task A_rule_that_goes_and_comes_back_keeps_the_messages_but_leaves_a_gap_even_for_a_client_that_had_everything()
    {
        await Task.WhenAll(_rig.PublishAsync("/a/gone", 1), _rig.PublishAsync("/a/stays", 2));
        var head = await _rig.HeadAsync("/a/*");

        await RestartAsync(rules: [new() { Match = "/a/stays", History = new() { Count = 9 } }]);
        await _rig.PublishAsync("/a/gone", 3);
        await RestartAsync();

        Assert.Equal(("1", true), await ResumeAsync("/a/gone", head with { Count = 0 }));
        Assert.Equal(("", true), await ResumeAsync("/a/gone", head));
        Assert.Equal(("", false), await ResumeAsync("/a/stays", head));
    }

    [Fact]
    public async Task A_restored_database_keeps_its_history_and_voids_every_earlier_position()
    {
        var start = await _rig.HeadAsync("/a/x");
        await _rig.PublishAsync("/a/x", 1);
        Sql.Run(DatabasePath, $"VACUUM INTO '{_folder.PathOf("backup")}'");
        await _rig.PublishAsync("/a/x", 2);

        await RestartAsync(() => File.Copy(_folder.PathOf("backup"), DatabasePath, overwrite: true));

        Assert.Equal(("", true), await ResumeAsync("/a/x", start));
        var kept = await _rig.LastAsync("/a/x");
        Assert.Equal([1], Numbers(kept));
        Assert.Contains(_rig.Host.Logs.Entries, entry => entry.Message.Contains("restored backup", StringComparison.Ordinal));
        await RestartAsync();
        Assert.Equal(("1", false), await ResumeAsync("/a/x", kept.Start));
    }

    [Fact]
    public async Task In_a_snapshot_of_the_disk_no_position_comes_to_mean_another_message()
    {
        Dictionary<string, byte[]> copy = [];
        await _rig.PublishAsync("/a/x", 1);
        var copied = await _rig.HeadAsync("/a/x");
        await RestartAsync(() => copy = Directory.GetFiles(_folder.Root).ToDictionary(path => path, File.ReadAllBytes));
        await Task.WhenAll(_rig.PublishAsync("/a/x", 2), _rig.PublishAsync("/b/x", 2));
        var (lost, lostInNewNamespace) = (await _rig.HeadAsync("/a/x"), await _rig.HeadAsync("/b/x"));

        // A snapshot brings back the stamp's very file, which then shows nothing.
        copy.Remove(_folder.PathOf("belfry.stamp"));
        await RestartAsync(() => copy.ToList().ForEach(file => File.WriteAllBytes(file.Key, file.Value)));
        await Task.WhenAll(_rig.PublishRangeAsync("/a/x", 3, 5), _rig.PublishRangeAsync("/b/x", 3, 5));

        Assert.Equal(("", true), await ResumeAsync("/a/x", lost));
        Assert.Equal(("", true), await ResumeAsync("/b/x", lostInNewNamespace));
        Assert.Equal(("3,4,5", false), await ResumeAsync("/a/x", copied));
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task A_folder_that_is_copied_back_by_hand_is_a_gap_and_a_warning(bool inPlace)
    {
        Dictionary<string, byte[]> copy = [];
        await _rig.PublishAsync("/a/x", 1);
        var copied = await _rig.HeadAsync("/a/x");
        await RestartAsync(() => copy = Directory.GetFiles(_folder.Root).ToDictionary(path => path, File.ReadAllBytes));
        await _rig.PublishAsync("/a/x", 2);

        await RestartAsync(() =>
        {
            Array.ForEach(inPlace ? [] : Directory.GetFiles(_folder.Root), File.Delete);
            copy.ToList().ForEach(file => File.WriteAllBytes(file.Key, file.Value));
        });

        Assert.Equal(("", true), await ResumeAsync("/a/x", copied));
        Assert.Equal(1, Assert.Single(Numbers(await _rig.LastAsync("/a/x"))));
        Assert.Contains(_rig.Host.Logs.Entries, entry => entry.Message.Contains("Revocations, accounts and secrets", StringComparison.Ordinal));
    }

    [Fact]
    public async Task A_folder_that_is_copied_to_another_path_keeps_its_positions()
    {
        using var elsewhere = new TemporaryFolder();
        var start = await _rig.HeadAsync("/a/x");
        await _rig.PublishAsync("/a/x", 1);
        await _rig.DisposeAsync();
        Array.ForEach(Directory.GetFiles(_folder.Root), file => File.Copy(file, elsewhere.PathOf(Path.GetFileName(file))));

        _rig = await StartAsync(belfry => belfry.UseSqlite(elsewhere.Root), _rig.Time);

        Assert.Equal(("1", false), await ResumeAsync("/a/x", start));
        Assert.Contains(_rig.Host.Logs.Entries, entry => entry.Message.Contains("is a copy of another folder", StringComparison.Ordinal));
    }

    [Theory, InlineData("disk", false), InlineData("disk/data", true)]
    public async Task At_its_old_path_a_copy_keeps_its_positions_only_on_another_disk(string replaced, bool isGap)
    {
        var data = _folder.PathOf("disk/data");
        await _rig.DisposeAsync();
        _rig = await StartAsync(belfry => belfry.UseSqlite(data));
        var start = await _rig.HeadAsync("/a/x");
        await _rig.PublishAsync("/a/x", 1);
        await _rig.DisposeAsync();
        var copy = Directory.GetFiles(data).ToDictionary(path => path, File.ReadAllBytes);

        // Files are dated by a coarse clock.
        var (born, probe) = (FileFacts.Of($"{data}/belfry.stamp")!.Birth, 0);
        await Deadline.UntilAsync(() => FileFacts.Of(Directory.CreateDirectory(_folder.PathOf($"{probe++}")).FullName)!.Birth != born);
        Directory.Delete(_folder.PathOf(replaced), recursive: true);
        copy.ToList().ForEach(file => _folder.Write(file.Key, file.Value));
        _rig = await StartAsync(belfry => belfry.UseSqlite(data), _rig.Time);

        Assert.Equal(isGap, (await ResumeAsync("/a/x", start)).IsGap);
    }

    [Fact]
    public async Task What_has_expired_leaves_the_file_without_any_publish_or_read()
    {
        await Task.WhenAll(_rig.PublishRangeAsync("/a/brief/x", 1, 6000), _rig.PublishAsync("/a/brief/y", 0, "key"));

        _rig.Time.Advance(Age);
        await Deadline.UntilAsync(() => Count("messages") + Count("idempotency_keys") == 0);
        Assert.Equal(2, Count("channels"));
        _rig.Leap(TimeSpan.FromDays(7));
        await Deadline.UntilAsync(() => Count("channels") == 0);
    }

    [Fact]
    public async Task A_count_keeps_the_file_from_growing()
    {
        List<long> pages = [];
        for (var round = 0; round < 30; round++)
        {
            await _rig.PublishRangeAsync("/a/three/x", 1, 500);
            pages.Add((long)Sql.Run(DatabasePath, "PRAGMA page_count")!);
        }

        // One round needs about 12 pages while it is being committed, and the empty tables 16.
        Assert.InRange(pages.Max(), 1, 50);
        Assert.Equal(3, Count("messages"));
    }

    [Fact]
    public async Task A_full_database_refuses_whole_commits_leaves_no_hole_and_recovers()
    {
        _rig.Host.Logs.ExpectError("disk is full");
        var live = await _rig.Host.Server.SubscribeAsync<string>("/a/x");
        var key = new PublishOptions { Key = "key" };
        var big = new string('x', 100_000);
        await _rig.Host.Server.PublishAsync("/a/x", "before").InTime();
        await LimitPagesAsync(1);

        var refusal = await Assert.ThrowsAsync<BelfryException>(() => _rig.Host.Server.PublishAsync("/a/x", big, key).InTime());
        Assert.Contains("The server's disk is full", refusal.Message);
        Assert.Single((await _rig.LastAsync("/a/x")).Messages);
        await _rig.Host.Server.PublishAsync("/a/plain/x", big).InTime();
        using var readings = new Readings(_rig.Host.Services);
        await readings.ExpectAsync(("belfry.engine.up", 0), ("belfry.storage.writes outcome=failed", 1));
        await LimitPagesAsync(1_000_000);
        await _rig.Host.Server.PublishAsync("/a/x", big, key).InTime();
        await readings.ExpectAsync(("belfry.engine.up", 1));

        Assert.Equal(
            [("before", 1L), (big, 2L)],
            (await live.FirstAsync(2)).Select(message => (message.Data!, Position.Parse(message.Position)!.Value.Count)));

        Task LimitPagesAsync(int most) => ((SqliteEngine)_rig.Engine).Writer.WriteAsync(transaction =>
        {
            transaction.Database.Script($"PRAGMA max_page_count = {most}");
            return true;
        }).InTime();
    }

    [Fact]
    public async Task Writes_that_wait_for_another_programs_lock_are_refused_together()
    {
        _rig.Host.Logs.ExpectError("locked by another program");
        using (var other = new SqliteConnection($"Data Source={DatabasePath};Pooling=false"))
        {
            other.Open();
            using var holding = other.BeginTransaction();

            // At a second each, these would miss their deadline.
            foreach (var write in Enumerable.Range(0, 100).Select(number => _rig.PublishAsync("/a/x", number)).ToList())
            {
                Assert.Contains("locked", (await Assert.ThrowsAsync<Belfry.Engines.EngineException>(() => write)).Message);
            }
        }

        await _rig.PublishAsync("/a/x", 100);
        Assert.Equal(100, Assert.Single(Numbers(await _rig.LastAsync("/a/x"))));
    }

    [Fact]
    public async Task Channels_without_history_never_touch_the_disk()
    {
        await _rig.PublishAsync("/a/x", 0);
        var before = Sql.Run(DatabasePath, "SELECT commits FROM store");

        await _rig.PublishAsync("/a/plain/x", 1, "key");
        await _rig.Engine.DrainAsync().InTime();

        Assert.Equal(before, Sql.Run(DatabasePath, "SELECT commits FROM store"));
    }

    [Fact]
    public async Task With_nothing_to_store_the_folder_is_made_by_the_first_write_and_only_one_server_gets_it()
    {
        var data = _folder.PathOf("lazy");
        await using var one = await StartAsync(belfry => belfry.UseSqlite(data), rules: []);
        await using var other = await StartAsync(belfry => belfry.UseSqlite(data), rules: []);
        other.Host.Logs.ExpectError("in use by another Belfry server");
        await one.PublishAsync("/a", 1, "key");
        Assert.Empty(await one.Records.ListAsync("set").InTime());
        Assert.False(Directory.Exists(data));

        await one.Records.PutAsync("set", [new("key", "value")]).InTime();

        Assert.Equal("value", await one.Records.GetAsync("set", "key").InTime());
        var refusal = await Assert.ThrowsAsync<Belfry.Engines.EngineException>(() => other.Records.AddAsync("set", "other", "").InTime());
        Assert.Equal("The server cannot use its data folder", refusal.Message);
    }

    private long Count(string table) => (long)Sql.Run(DatabasePath, $"SELECT count(*) FROM {table}")!;

    private async Task<(string Numbers, bool IsGap)> ResumeAsync(string pattern, Position since)
    {
        var page = await _rig.SinceAsync(pattern, since);
        return (string.Join(',', Numbers(page)), page.Start != since || page.LostThrough > since.Count);
    }

    private async Task RestartAsync(Action? meanwhile = null, ChannelRule[]? rules = null)
    {
        await _rig.DisposeAsync();
        meanwhile?.Invoke();
        _rig.Time.Advance(TimeSpan.FromSeconds(1));
        _rig = await StartAsync(belfry => belfry.UseSqlite(_folder.Root), _rig.Time, rules);
    }
}
