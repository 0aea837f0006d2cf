using Belfry.Tests.Core.Engines;
using Belfry.Tests.Server;

namespace Belfry.Tests.Sqlite;

public sealed class SqliteEngineTests : EngineContract
{
    private TemporaryFolder? _folder;

    protected override ValueTask<Action<BelfryBuilder>> CreateStoreAsync()
    {
        _folder = new TemporaryFolder();
        return new(belfry => belfry.UseSqlite(_folder.Root));
    }

    protected override ValueTask DeleteStoreAsync()
    {
        _folder?.Dispose();
        return default;
    }
}
