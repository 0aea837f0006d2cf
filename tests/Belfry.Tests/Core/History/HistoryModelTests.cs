using System.Globalization;
using Belfry.Tests.Server;
using Belfry.Tests.Support;

namespace Belfry.Tests.Core.History;

/// <summary>Set <c>TEST_MODEL_SEEDS</c> to try more seeds than the usual few.</summary>
public sealed class HistoryModelTests
{
    private static readonly int s_seeds = int.Parse(Environment.GetEnvironmentVariable("TEST_MODEL_SEEDS") ?? "3", CultureInfo.InvariantCulture);

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public Task In_memory_each_client_gets_every_message_once_and_in_order_or_is_told_of_a_real_gap(Via via) =>
        ForEachSeedAsync(via, seed => RunAsync(new HistoryModel(seed, via, storage: null)));

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public Task On_SQLite_the_same_holds_and_a_restart_is_no_gap(Via via) => ForEachSeedAsync(via, async seed =>
    {
        using var folder = new TemporaryFolder();
        await RunAsync(new HistoryModel(seed, via, belfry => belfry.UseSqlite(folder.Root)));
    });

    private static async Task RunAsync(HistoryModel model)
    {
        await using (model)
        {
            await model.RunAsync(steps: 100);
        }
    }

    private static async Task ForEachSeedAsync(Via via, Func<int, Task> run)
    {
        foreach (var seed in Enumerable.Range((int)via * 1_000_000, s_seeds))
        {
            try
            {
                await run(seed);
            }
            catch (Exception error)
            {
                throw new InvalidOperationException($"Seed {seed} failed: {error.Message}", error);
            }
        }
    }
}
