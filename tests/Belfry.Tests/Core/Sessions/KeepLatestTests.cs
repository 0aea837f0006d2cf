using System.Text.Json;
using Belfry.Contract;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.Core.Sessions;

public sealed class KeepLatestTests
{
    [Theory]
    [InlineData(Via.LongPolling, false)]
    [InlineData(Via.LongPolling, true)]
    [InlineData(Via.NativeSocket, false)]
    [InlineData(Via.PortableSocket, false)]
    public async Task A_lagging_subscriber_ends_with_the_newest_of_each_channel_and_all_of_the_others(Via via, bool hooked)
    {
        await using var host = await StartAsync(via, belfry: hooked ? belfry => belfry.OnOutgoing(_ => default) : null);
        var (client, other) = (await host.ClientAsync(via).JoinAsync("/p/*"), await host.ClientAsync(via).JoinAsync("/p/*"));

        // Three times the queue limit, and more than the sockets' buffers hold.
        for (var number = 0; number < 3000; number++)
        {
            await PublishAsync(host, number % 100 == 50 ? "/p/every" : $"/p/{number % 3}", number, padding: 8000);
        }

        foreach (var reader in (BayeuxClient[])[client, other])
        {
            List<int> numbers = [];
            while (numbers is not [.., 2999])
            {
                numbers.Add(NumberOf(await reader.NextDeliveryAsync()));
            }

            Assert.Equal(numbers.Order().Distinct(), numbers);
            Assert.Equal([2997, 2998, 2999], numbers[^3..]);
            Assert.Equal(30, numbers.Count(number => number % 100 == 50));
            Assert.InRange(numbers.Count, 33, via == Via.LongPolling && !hooked ? 110 : 2000);
        }
    }

    [Fact]
    public async Task A_subscriber_that_is_only_a_little_behind_loses_nothing()
    {
        await using var host = await StartAsync();
        var heard = await host.Server.SubscribeAsync<int>("/p/a");
        for (var number = 0; number < 1000; number++)
        {
            await host.Server.PublishAsync("/p/a", number);
        }

        Assert.Equal(Enumerable.Range(0, 1000), (await heard.FirstAsync(1000)).Select(message => message.Data));
    }

    [Fact]
    public async Task With_history_it_is_told_of_the_gap_once_however_long_it_stalls()
    {
        await using var host = await StartAsync(queueBytes: 4000);
        var client = await host.ArriveAsync(Via.LongPolling);
        await client.SubscribeAsync("/p/kept");
        for (var number = 0; number < 2000; number++)
        {
            await PublishAsync(host, "/p/kept", number);
        }

        Assert.Equal("gap", (await client.NextDeliveryAsync()).NoticeType());
        Assert.Equal(1999, client.Deliveries.Select(NumberOf).Max());
    }

    [Fact]
    public async Task It_is_still_ended_if_the_newest_values_alone_are_too_many()
    {
        await using var host = await StartAsync(queueBytes: 4000);
        var heard = await host.Server.SubscribeAsync<JsonElement>("/p/*");
        for (var number = 0; number < 100; number++)
        {
            await PublishAsync(host, $"/p/{number}", number);
        }

        Assert.StartsWith("Too slow", (await Assert.ThrowsAsync<BelfryException>(() => heard.FirstAsync(1))).Message);
    }

    [Fact]
    public async Task Values_that_wait_behind_a_replay_are_thinned_too()
    {
        await using var host = await StartAsync(queueBytes: 8000);
        for (var number = 0; number < 2000; number++)
        {
            await PublishAsync(host, "/p/kept", number);
        }

        var client = await host.ArriveAsync(Via.LongPolling);
        await client.SubscribeWithAsync("/p/*", new { last = 50 });
        for (var number = 2000; number < 3000; number++)
        {
            await PublishAsync(host, "/p/a", number);
        }

        var numbers = (await client.UntilLiveAsync()).ConvertAll(NumberOf);
        Assert.Equal(Enumerable.Range(1950, 50), numbers[..50]);
        Assert.Equal(2999, numbers[^1]);
    }

    [Fact]
    public async Task A_reader_that_finds_the_queue_empty_while_it_is_being_thinned_is_woken()
    {
        await using var host = await StartAsync(queueBytes: 1000);
        var reader = new SessionReader(host.Services.GetRequiredService<BrokerApi>(), Caller.Server, "test");
        var session = reader.Session;
        var message = new Message("/p/a", new byte[600]) { Rule = host.Services.GetRequiredService<RuleSet>().For("/p/a") };
        Task<bool>? woken = null;
        session.Enqueue(message);

        session.Enqueue(new Watched(message, () => woken ??= session.HasDeliveries ? null : reader.WaitAsync(default).AsTask()));

        Assert.True(await woken!.InTime());
    }

    private static Task<TestHost> StartAsync(Via via = Via.LongPolling, int queueBytes = 8 << 20, Action<BelfryBuilder>? belfry = null) =>
        TestHost.StartAsync(via.Carrier(), belfry: belfry, options: options =>
        {
            options.Limits.MaxQueueBytes = queueBytes;
            options.Channels =
            [
                new() { Match = "/p/every", Subscribe = AllowedTo.Anyone },
                new() { Match = "/p/kept", Subscribe = AllowedTo.Anyone, WhenSlow = WhenSlow.KeepLatest, History = new() { Count = 50 } },
                new() { Match = "/p/*", Subscribe = AllowedTo.Anyone, WhenSlow = WhenSlow.KeepLatest },
            ];
        });

    private static Task PublishAsync(TestHost host, string channel, int number, int padding = 50) =>
        host.Server.PublishAsync(channel, new { number, padding = new string('x', padding) }).InTime();

    private static int NumberOf(JsonElement delivery) => delivery.GetProperty("data").GetProperty("number").GetInt32();

    /// <summary>Runs code in the middle of whatever looks at its message.</summary>
    private sealed class Watched(Message message, Action onLook) : Delivery
    {
        public override int Size => message.Size;

        public override bool IsPlain => true;

        public override int Count => 1;

        public override Message this[int index]
        {
            get
            {
                onLook();
                return message;
            }
        }

        protected override byte[] EncodeOnce(MessageFormat format) => message.Encode(format);
    }
}
