namespace Belfry.Tests.Core.Engines;

public sealed class MemoryEngineTests : EngineContract
{
    protected override ValueTask<Action<BelfryBuilder>> CreateStoreAsync() => new(_ => { });
}
