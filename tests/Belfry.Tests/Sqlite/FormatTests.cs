using Belfry.Sqlite;
using Belfry.Tests.Core.Engines;
using Belfry.Tests.Server;
using Belfry.Tests.Support;

namespace Belfry.Tests.Sqlite;

/// <summary>Databases as released versions wrote them. Their text never changes; a new format adds a file.</summary>
public sealed class FormatTests
{
    [Fact]
    public async Task A_database_of_format_1_is_read_and_written()
    {
        using var folder = new TemporaryFolder();
        Sql.Run(folder.PathOf("belfry.db"), File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "Sqlite", "format-1.sql")));
        folder.Write("belfry.lock", "1 1formatone00 0000000000000000007\n");

        await using var rig = await EngineRig.StartAsync(belfry => belfry.UseSqlite(folder.Root));

        // Spelled out, since clients hold positions across an upgrade.
        var since = Position.Parse("14bb4c03ce50-0")!.Value;
        Assert.False(await rig.PublishAsync("/a/x", 3, "key"));
        await rig.PublishAsync("/a/x", 4);
        var page = await rig.SinceAsync("/a/x", since);
        Assert.Equal([(2, "ann"), (4, null)], page.Messages.Select(message => (EngineRig.NumberOf(message), message.User)));
        Assert.Equal((since, 1), (page.Start, page.LostThrough));
        Assert.Equal("value", await rig.Records.GetAsync("set", "key").InTime());
        Assert.Equal((long)Migrations.Latest, Sql.Run(folder.PathOf("belfry.db"), "PRAGMA user_version"));
    }
}
