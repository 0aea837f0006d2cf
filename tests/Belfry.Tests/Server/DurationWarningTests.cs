using Belfry.Options;

namespace Belfry.Tests.Server;

public sealed class DurationWarningTests
{
    [Theory]
    [InlineData("""{"webSocket":{"pingInterval":"10ms"}}""", "webSocket.pingInterval is 10ms, but it is measured in steps of 50ms.")]
    [InlineData("""{"webSocket":{"pingTimeout":0.02}}""", "webSocket.pingTimeout is 20ms, but")]
    [InlineData("""{"bayeux":{"timeout":"49ms"}}""", "bayeux.timeout is 49ms, but")]
    [InlineData("""{"limits":{"firstMessageTimeout":"1ms"}}""", "limits.firstMessageTimeout is 1ms, but")]
    [InlineData("""{"webhooks":{"leaveGrace":"1ms"}}""", "webhooks.leaveGrace is 1ms, but")]
    [InlineData("""{"rpc":{"timeout":"1ms"}}""", "rpc.timeout is 1ms, but")]
    [InlineData("""{"poll":{"timeout":"0.5ms"}}""", "poll.timeout is 0.0005s, but it is measured in steps of 1ms.")]
    [InlineData("""{"accounts":{"tokenLifetime":0.5}}""", "accounts.tokenLifetime is 500ms, but it is rounded down to a multiple of 1s.")]
    [InlineData("""{"eventLoopPause":"1.9ms"}""", "eventLoopPause is 0.0019s, but it is rounded down to a multiple of 1ms.")]
    [InlineData("""{"eventLoopPause":"2ms","transport":"portable"}""", "eventLoopPause has no effect")]
    public void A_duration_that_cannot_be_kept_is_warned_of(string file, string warning) => Assert.StartsWith(warning, Assert.Single(WarningsOf(file)));

    [Fact]
    public void Durations_that_are_kept_are_not() =>
        Assert.Empty(WarningsOf("""{"webSocket":{"pingInterval":"50ms"},"webhooks":{"leaveGrace":0},"eventLoopPause":"2ms"}"""));

    private static IEnumerable<string> WarningsOf(string file)
    {
        using var folder = new TemporaryFolder();
        folder.Write("belfry.json", file);
        return OptionWarnings.Of(folder.LoadConfiguration().Belfry);
    }
}
