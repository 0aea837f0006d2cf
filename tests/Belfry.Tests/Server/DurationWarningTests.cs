using System.Net;
using System.Net.Sockets;
using Belfry.Configuration;
using Belfry.Redis;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Belfry.Tests.Server;

public sealed class DurationWarningTests
{
    [Theory]
    [InlineData("""{"webSocket":{"pingInterval":"10ms"}}""", "webSocket.pingInterval is 10ms, but it is measured in steps of 50ms.")]
    [InlineData("""{"webSocket":{"pingTimeout":0.02}}""", "webSocket.pingTimeout is 20ms, but")]
    [InlineData("""{"bayeux":{"timeout":"49ms"}}""", "bayeux.timeout is 49ms, but")]
    [InlineData("""{"bayeux":{"ackDelay":"5ms"}}""", "bayeux.ackDelay is 5ms, but")]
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

    [Theory, InlineData(19, 1), InlineData(20, 0)]
    public async Task A_host_that_allows_a_stop_less_time_than_Belfry_is_warned(int seconds, int count)
    {
        await using var host = await TestHost.StartAsync(
            options: options => options.ShutdownTimeout = TimeSpan.FromSeconds(20),
            belfry: belfry => belfry.Services.Configure<HostOptions>(own => own.ShutdownTimeout = TimeSpan.FromSeconds(seconds)));

        Assert.Equal(count, host.Logs.Entries.Count(entry => entry.Message.StartsWith("shutdownTimeout is 20s, but", StringComparison.Ordinal)));
    }

    [Fact]
    public async Task A_Redis_timeout_that_is_finer_than_the_checks_for_it_is_warned_of()
    {
        using var logs = new CapturedLogs();
        using var silent = new TcpListener(IPAddress.Loopback, 0);
        silent.Start();
        var options = new RedisOptions { Address = $"{silent.LocalEndpoint},connectRetry=1,connectTimeout=200", Timeout = TimeSpan.FromMilliseconds(20) };
        using var connector = new RedisConnector(options, logs);

        await Assert.ThrowsAsync<BelfryException>(() => connector.ConnectAsync(RedisSettings.Of(options)));

        Assert.Contains(logs.Entries, entry => entry.Message.StartsWith("redis.timeout is 20ms, but it is measured in steps of 250ms", StringComparison.Ordinal));
    }

    private static IEnumerable<string> WarningsOf(string file)
    {
        using var folder = new TemporaryFolder();
        folder.Write("belfry.json", file);
        return OptionWarnings.Of(folder.LoadConfiguration().Belfry);
    }
}
