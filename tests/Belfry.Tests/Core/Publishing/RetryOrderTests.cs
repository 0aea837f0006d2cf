using Belfry.Engines;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Redis;
using Belfry.Tests.Server;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.Core.Publishing;

/// <summary>The storage fails for one message in the middle of a batch, and works again for the next.</summary>
public sealed class RetryOrderTests(RedisServer redis) : IClassFixture<RedisServer>, IDisposable
{
    private readonly TemporaryFolder _folder = new();
    private readonly Gate _failing = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("sqlite", "/kept/a")]
    [InlineData("redis", "/kept/a")]
    [InlineData("redis", "/open/a")]
    public async Task Keyed_publishes_behind_it_are_refused_too_so_that_the_retry_is_in_order(string engine, string channel)
    {
        await using var host = await StartAsync(engine);
        var heard = await host.Server.SubscribeAsync<int>("/**");
        var client = await host.SocketAsync().JoinAsync();
        string[] channels = [channel, channel, channel + "2", channel, "/seen/a"];
        var batch = $"[{string.Join(',', channels.Select((name, i) => client.PublishMessage(name, $$"""{{i}},"ext":{"key":{{i}}}""")))}]";

        await client.SendAsync(batch);
        await _failing.ReachedAsync(4);
        _failing.Open();
        var first = await OutcomesAsync();
        await client.SendAsync(batch);

        Assert.Equal([null, "503", "503", "503", "503"], first);
        Assert.All(await OutcomesAsync(), Assert.Null);
        Assert.Equal([0, 1, 2, 3, 4], (await heard.FirstAsync(5)).Select(message => message.Data));

        async Task<List<string?>> OutcomesAsync()
        {
            List<string?> codes = [];
            while (codes.Count < channels.Length)
            {
                codes.Add((await client.NextReplyAsync()).Text("error")?[..3]);
            }

            return codes;
        }
    }

    [Fact]
    public async Task So_are_the_items_of_a_request_with_a_key()
    {
        await using var host = await StartAsync("sqlite");
        var heard = await host.Server.SubscribeAsync<int>("/kept/a");
        var body = ApiCalls.Items(Enumerable.Range(0, 4).Select(i => $$"""{"channel":"kept/a","json-object":{{i}}}"""));

        var first = host.CallAsync("POST /publish/", body, ("Idempotency-Key", "k"));
        await _failing.ReachedAsync(4);
        _failing.Open();

        (await first).AssertRefused(503, "The storage failed");
        (await host.CallAsync("POST /publish/", body, ("Idempotency-Key", "k"))).AssertOk();
        Assert.Equal([0, 1, 2, 3], (await heard.FirstAsync(4)).Select(message => message.Data));
    }

    private Task<TestHost> StartAsync(string engine) => ApiCalls.StartAsync(options: PlainDoors.Rules(), belfry: belfry =>
    {
        _ = engine == "sqlite"
            ? belfry.UseSqlite(_folder.Root)
            : belfry.UseRedis(redis.Address, options => (options.Prefix, options.Timeout) = (Guid.NewGuid().ToString("N"), Deadline.Limit));
        var real = belfry.Services.Last(service => service.ServiceType == typeof(IEngine)).ImplementationType!;
        belfry.Services.AddSingleton(real).AddSingleton<IEngine>(services => new Failing((IEngine)services.GetRequiredService(real), _failing));
    });

    /// <summary>Fails the second publish. No outcome is known until the gate opens, so those behind it are in the engine too.</summary>
    private sealed class Failing(IEngine real, Gate gate) : IEngine
    {
        private int _calls;

        public IRecordStore Records => real.Records;

        public IMemberStore Members => real.Members;

        public INodes Nodes => real.Nodes;

        public Task StartAsync(CancellationToken cancellationToken) => real.StartAsync(cancellationToken);

        public Task DrainAsync() => real.DrainAsync();

        public Task StopAsync(CancellationToken giveUp) => real.StopAsync(giveUp);

        public ValueTask<HistoryPage> ReadAsync(HistoryQuery query) => real.ReadAsync(query);

        public async ValueTask<bool> PublishAsync(Message message, IdempotencyKey? key = null)
        {
            var outcome = Interlocked.Increment(ref _calls) == 2
                ? Task.FromException<bool>(new EngineException("The storage failed"))
                : real.PublishAsync(message, key).AsTask();
            await gate.PassAsync();
            return await outcome;
        }
    }
}
