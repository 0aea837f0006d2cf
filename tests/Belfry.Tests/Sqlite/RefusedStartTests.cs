using System.Security.Cryptography;
using Belfry.Tests.Core.Engines;
using Belfry.Tests.Server;
using Belfry.Tests.Support;

namespace Belfry.Tests.Sqlite;

/// <summary>Folders that the real executable must refuse, and leave alone.</summary>
public sealed class RefusedStartTests : IDisposable
{
    private readonly TemporaryFolder _folder = new();

    private string Data => _folder.PathOf("da ta%41?#é");

    private string DatabasePath => Path.Combine(Data, "belfry.db");

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("header", "is damaged")]
    [InlineData("page", "is damaged")]
    [InlineData("cut", "is damaged")]
    [InlineData("empty", "is damaged")]
    [InlineData("foreign", "is not a Belfry database")]
    [InlineData("newer", "was written by a newer Belfry (format 99;")]
    [InlineData("newer in the log", "was written by a newer Belfry (format 99;")]
    [InlineData("only the log", "is missing")]
    public async Task A_bad_database_stops_the_start_with_one_line_and_no_file_changes(string fault, string expected)
    {
        await using (var rig = await EngineRig.StartAsync(belfry => belfry.UseSqlite(Data)))
        {
            await rig.PublishRangeAsync("/a/x", 1, 1000);
        }

        Cause(fault);

        await AssertRefusedAsync($"{DatabasePath} {expected}");
    }

    [Fact]
    public async Task A_folder_that_another_server_holds_stops_the_start_and_that_server_goes_on()
    {
        await using var holder = await EngineRig.StartAsync(belfry => belfry.UseSqlite(Data));
        await holder.PublishAsync("/a/x", 1);

        await AssertRefusedAsync($"{Data} is in use by another Belfry server.");

        await holder.PublishAsync("/a/x", 2);
        await Assert.ThrowsAsync<BelfryException>(() => TestHost.StartAsync(belfry: belfry => belfry.UseSqlite(Data)));
    }

    private void Cause(string fault)
    {
        var bytes = File.ReadAllBytes(DatabasePath);
        switch (fault)
        {
            case "header" or "page":
                bytes.AsSpan(fault == "header" ? 0 : bytes.Length - 4096, 100).Fill(0xEE);
                File.WriteAllBytes(DatabasePath, bytes);
                break;
            case "cut" or "empty":
                File.WriteAllBytes(DatabasePath, bytes[..(fault == "cut" ? bytes.Length / 2 : 0)]);
                break;
            case "foreign" or "newer":
                Sql.Run(DatabasePath, fault == "newer" ? "PRAGMA user_version = 99" : "PRAGMA application_id = 0");
                File.Delete(Path.Combine(Data, "belfry.lock"));
                break;
            default:
                // Leaves the files as a crash would.
                using (var database = new Belfry.Sqlite.Database(DatabasePath, Microsoft.Data.Sqlite.SqliteOpenMode.ReadWrite))
                {
                    database.LeaveLogOnClose();
                    database.Script("PRAGMA user_version = 99");
                }

                File.Delete(fault == "only the log" ? DatabasePath : DatabasePath + "-shm");
                break;
        }
    }

    private async Task AssertRefusedAsync(string start)
    {
        var before = Files();

        var outcome = await BelfryProcess.RunAsync(_folder, ["serve", "--urls", "http://127.0.0.1:0", "--data", Data]);

        Assert.Equal((1, ""), (outcome.ExitCode, outcome.Output));
        Assert.StartsWith($"belfry: {start}", Assert.Single(outcome.Error.TrimEnd().Split('\n')));
        Assert.Equal(before, Files());
    }

    // .NET cannot read a lock file that is held, so the time of its last write has to do.
    private string[] Files() =>
    [
        .. Directory.GetFiles(Data).Order().Select(path => $"{path} {File.GetLastWriteTimeUtc(path):O} "
            + (path.EndsWith(".lock", StringComparison.Ordinal) ? "" : Convert.ToHexString(SHA256.HashData(File.ReadAllBytes(path))))),
    ];
}
