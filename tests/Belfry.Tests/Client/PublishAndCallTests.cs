using System.Collections.Concurrent;
using System.Text;
using System.Text.Json.Nodes;
using Belfry.Client;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.Client;

public sealed class PublishAndCallTests
{
    private readonly Gate _gate = new();
    private int _slowCalls;

    public static TheoryData<ClientTransport> Transports => Clients.AllTransports;

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task Callers_that_block_hold_up_neither_those_answered_with_them_nor_later_calls(ClientTransport transport)
    {
        const int Count = 3;
        await using var host = await StartAsync(transport);
        await using var client = Clients.To(host.Url, transport);

        // Made before it has connected, they share a frame.
        var callers = Enumerable.Range(0, Count).Select(async number =>
        {
            await client.CallAsync<int>("add", new Sum(number, 1)).ConfigureAwait(false);
            return _gate.PassAsync().Wait(Deadline.Limit);
        }).ToList();
        await _gate.ReachedAsync(Count);

        Assert.Equal(3, await client.CallAsync<int>("add", new Sum(1, 2)).InTime());
        _gate.Open();
        Assert.DoesNotContain(false, await Task.WhenAll(callers));
    }

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task A_burst_of_many_batches_over_the_rate_limit_arrives_whole_and_in_order(ClientTransport transport)
    {
        var time = new FakeTimeProvider();
        HashSet<int> seen = [];
        await using var host = await Clients.StartHostAsync(options => options.Limits.MaxPublishRate = 100, time: time, belfry: belfry =>
        {
            transport.Door()?.Invoke(belfry);

            // The allowance comes back for a retry, and just in time for a second batch to overtake the first one's refusals.
            belfry.OnIncoming(context =>
            {
                if (context.Channel == "/plain/a" && (int)context.Data! is var number && (!seen.Add(number) || number == 128))
                {
                    time.Advance(TimeSpan.FromSeconds(1));
                }

                return default;
            });
        });
        await using var client = Clients.To(host.Url, transport);
        await using var reader = await client.ReadAsync("/plain/a");

        await Task.WhenAll(Enumerable.Range(0, 300).Select(number => client.PublishAsync("/plain/a", number))).InTime();

        await reader.ExpectRangeAsync(0, 300);
    }

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task Calls_give_results_and_errors_and_a_slow_one_holds_up_nothing(ClientTransport transport)
    {
        await using var host = await StartAsync(transport);
        await using var client = Clients.To(host.Url, transport);
        var slow = client.CallAsync("slow");
        await _gate.ReachedAsync();

        // More than the server takes at once.
        var sums = await Task.WhenAll(Enumerable.Range(0, 600).Select(a => client.CallAsync<int>("add", new Sum(a, 1)))).InTime();
        var unknown = await Assert.ThrowsAsync<RefusedException>(() => client.CallAsync("nothing", CancellationToken.None).InTime());
        var own = await Assert.ThrowsAsync<RefusedException>(() => client.CallAsync("fail").InTime());
        await client.PublishAsync("/plain/a", 1).InTime();

        Assert.Equal(Enumerable.Range(1, 600), sums);
        Assert.Equal(404, unknown.Code);
        Assert.Equal((409, "Sold out", """{"left":0}"""), (own.Code, own.Reason, Encoding.UTF8.GetString(own.Json.Span)));
        _gate.Open();
        await slow.InTime();
    }

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task A_call_that_may_have_run_is_not_repeated_and_one_made_offline_waits(ClientTransport transport)
    {
        await using var host = await StartAsync(transport);
        using var proxy = new CuttingProxy(host.Url);
        await using var client = Clients.To(proxy.Url, transport);
        var interrupted = client.CallAsync("slow");
        await _gate.ReachedAsync();

        Task<int> offline;
        await using (await proxy.OutageAsync(client))
        {
            offline = client.CallAsync<int>("add", new Sum(1, 2));
        }

        await Assert.ThrowsAsync<OutcomeUnknownException>(() => interrupted.InTime());
        Assert.Equal((3, 1), (await offline.InTime(), _slowCalls));
        _gate.Open();
    }

    [Fact]
    public async Task The_offline_queue_is_bounded_and_what_is_cancelled_in_it_is_never_sent()
    {
        await using var host = await Clients.StartHostAsync();
        using var proxy = new CuttingProxy(host.Url);
        await using var client = Clients.To(proxy.Url, configure: options => options.MaxQueueBytes = 2000);
        await using var heard = await host.Server.SubscribeAsync<int>("/plain/a");
        using var cancellation = new CancellationTokenSource();

        await using (await proxy.OutageAsync(client))
        {
            _ = client.PublishAsync("/plain/a", 1);
            var cancelled = client.PublishAsync("/plain/a", 2, cancellation.Token);
            var full = await Assert.ThrowsAsync<QueueFullException>(() => client.PublishAsync("/plain/a", new string('x', 1500)));
            _ = client.PublishAsync("/plain/a", 3);
            await cancellation.CancelAsync();
            await Assert.ThrowsAnyAsync<OperationCanceledException>(() => cancelled.InTime());
            Assert.Contains("MaxQueueBytes (2000)", full.Message);
        }

        Assert.Equal([1, 3], await heard.Select(message => message.Data).FirstAsync(2));
    }

    [Theory]
    [InlineData(new[] { 3, 4, 5 }, new[] { 1, 2, 3, 4, 5 })]
    [InlineData(new[] { 3, 5 }, new[] { 1, 2, 4, 5 })]
    public async Task A_publish_refused_for_now_is_retried_unless_a_later_one_has_overtaken_it(int[] refusedOnce, int[] arriving)
    {
        var pending = new ConcurrentDictionary<int, bool>(refusedOnce.ToDictionary(number => number, _ => true));
        await using var host = await Clients.StartHostAsync(belfry: belfry => belfry.OnIncoming(async message =>
        {
            if (message.Channel == "/plain/a")
            {
                await _gate.PassAsync();
                message.Error = pending.TryRemove((int)message.Data!, out _) ? "503::Busy" : null;
            }
        }));
        await using var client = Clients.To(host.Url);
        await using var heard = await host.Server.SubscribeAsync<int>("/plain/a");

        var publishes = Enumerable.Range(1, 5).ToDictionary(number => number, number => client.PublishAsync("/plain/a", number));
        _gate.Open();

        Assert.Equal(arriving, await heard.Select(message => message.Data).FirstAsync(arriving.Length));
        await Task.WhenAll(arriving.Select(number => publishes[number])).InTime();
        Assert.All(publishes.Keys.Except(arriving), number => Assert.IsType<RefusedException>(publishes[number].Exception?.InnerException));
    }

    [Fact]
    public async Task The_batches_behind_an_overtaken_publish_still_go_out_in_order()
    {
        await using var host = await Clients.StartHostAsync(belfry: belfry => belfry.OnIncoming(async message =>
        {
            // All are waiting by the time that there is a session, so the first batch is a full one.
            await (message.Channel == "/meta/handshake" ? _gate.PassAsync() : Task.CompletedTask);
            message.Error = message.Channel == "/plain/a" && (int)message.Data! == 0 ? "503::Busy" : null;
        }));
        await using var client = Clients.To(host.Url);
        await using var heard = await host.Server.SubscribeAsync<int>("/plain/a");

        var publishes = Enumerable.Range(0, 300).Select(number => client.PublishAsync("/plain/a", number)).ToList();
        _gate.Open();

        await Assert.ThrowsAsync<RefusedException>(() => publishes[0].InTime());
        await Task.WhenAll(publishes[1..]).InTime();
        Assert.Equal(Enumerable.Range(1, 299), await heard.Select(message => message.Data).FirstAsync(299));
    }

    [Fact]
    public async Task Publishes_share_requests_again_as_soon_as_they_succeed()
    {
        const int Count = 500;
        var (time, requests, attempts) = (new FakeTimeProvider(), 0, 0);
        await using var host = await Clients.StartHostAsync(
            belfry: belfry => belfry.OnIncoming(message =>
            {
                message.Error = message.Channel == "/plain/refused" && Interlocked.Increment(ref attempts) == 1 ? "503::Busy" : null;
                return default;
            }),
            app: app =>
            {
                app.Use((context, next) =>
                {
                    Interlocked.Increment(ref requests);
                    return next(context);
                });
                app.MapBelfry();
            });
        await using var client = Clients.To(host.Url, ClientTransport.LongPolling, options => options.TimeProvider = time);
        await using var heard = await host.Server.SubscribeAsync<int>("/plain/a");

        var retried = client.PublishAsync("/plain/refused", 0);
        await Deadline.UntilAsync(() =>
        {
            time.Advance(TimeSpan.FromMilliseconds(1));
            return retried.IsCompletedSuccessfully;
        });
        await Task.WhenAll(Enumerable.Range(0, Count).Select(number => client.PublishAsync("/plain/a", number))).InTime();

        Assert.Equal(Enumerable.Range(0, Count), await heard.Select(message => message.Data).FirstAsync(Count));
        Assert.InRange(requests, 1, Count / 4);
    }

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task A_methods_error_that_reads_like_a_lost_session_does_not_repeat_the_call(ClientTransport transport)
    {
        var runs = 0;
        await using var host = await Clients.StartHostAsync(belfry: transport.Door(), app: app =>
        {
            app.MapBelfry();
            app.MapRpc("bill", () => ++runs > 1 ? runs : throw new RpcException("Unknown client", 401)).Allow(AllowedTo.Anyone);
        });
        await using var client = Clients.To(host.Url, transport);

        var refusal = await Assert.ThrowsAsync<RefusedException>(() => client.CallAsync("bill").InTime());

        Assert.Equal((401, "bill", 1), (refusal.Code, refusal.Subject, runs));
    }

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task A_message_too_big_for_the_server_fails_alone(ClientTransport transport)
    {
        await using var host = await Clients.StartHostAsync(options => options.Limits.MaxMessageBytes = 2000, transport.Door());
        await using var client = Clients.To(host.Url, transport);
        await using var heard = await host.Server.SubscribeAsync<int>("/plain/a");

        var (before, big) = (client.PublishAsync("/plain/a", 1), client.PublishAsync("/plain/a", new string('x', 3000)));
        await Task.WhenAll(before, client.PublishAsync("/plain/a", 2)).InTime();

        Assert.Contains("maxMessageBytes", (await Assert.ThrowsAsync<RefusedException>(() => big.InTime())).Message);
        Assert.Equal([1, 2], await heard.Select(message => message.Data).FirstAsync(2));
    }

    [Fact]
    public async Task A_publish_in_doubt_is_not_retried_once_its_key_may_be_forgotten()
    {
        var time = new FakeTimeProvider();
        await using var host = await Clients.StartHostAsync();
        using var proxy = new CuttingProxy(host.Url);
        await using var client = Clients.To(proxy.Url, configure: options => options.TimeProvider = time);
        await using var heard = await host.Server.SubscribeAsync<int>("/plain/a");
        await client.ConnectAsync().InTime();

        proxy.IsDeaf = true;
        var inDoubt = client.PublishAsync("/plain/a", 1);
        await heard.FirstAsync(1);
        await using (await proxy.OutageAsync(client))
        {
            (proxy.IsDeaf, proxy.IsDown) = (false, false);
            time.Advance(TimeSpan.FromMinutes(5));
        }

        await Assert.ThrowsAsync<OutcomeUnknownException>(() => inDoubt.InTime());
    }

    [Fact]
    public async Task A_publish_in_doubt_is_also_given_up_if_refusals_outlast_its_key()
    {
        var (time, attempts) = (new FakeTimeProvider(), 0);
        await using var host = await Clients.StartHostAsync(belfry: belfry => belfry.OnIncoming(message =>
        {
            message.Error = message.Channel == "/plain/a" && Interlocked.Increment(ref attempts) == 2 ? "503::Busy" : null;
            return default;
        }));
        using var proxy = new CuttingProxy(host.Url);
        await using var client = Clients.To(proxy.Url, configure: options =>
            (options.TimeProvider, options.ReplyTimeout) = (time, TimeSpan.FromHours(1)));
        await client.ConnectAsync().InTime();

        proxy.IsDeaf = true;
        var inDoubt = client.PublishAsync("/plain/a", 1);
        await Deadline.UntilAsync(() => Volatile.Read(ref attempts) == 1);
        await using (await proxy.OutageAsync(client))
        {
            (proxy.IsDeaf, proxy.IsDown) = (false, false);
            time.Advance(TimeSpan.FromMinutes(4.5));
        }

        await Deadline.UntilAsync(() => Volatile.Read(ref attempts) == 2);
        await Deadline.UntilAsync(() =>
        {
            time.Advance(TimeSpan.FromMilliseconds(20));
            return inDoubt.IsCompleted;
        });

        await Assert.ThrowsAsync<OutcomeUnknownException>(() => inDoubt);
        Assert.Equal(2, attempts);
    }

    [Fact]
    public async Task A_call_with_no_reply_times_out()
    {
        var time = new FakeTimeProvider();
        await using var host = await StartAsync(ClientTransport.WebSocket);
        await using var client =
            Clients.To(host.Url, configure: options => (options.TimeProvider, options.ReplyTimeout) = (time, TimeSpan.FromSeconds(5)));
        var call = client.CallAsync("slow");
        await _gate.ReachedAsync();

        time.Advance(TimeSpan.FromSeconds(7));

        Assert.Contains("ReplyTimeout", (await Assert.ThrowsAsync<OutcomeUnknownException>(() => call.InTime())).Message);
        Assert.Equal(3, await client.CallAsync<int>("add", new Sum(1, 2)).InTime());
        _gate.Open();
    }

    [Fact]
    public async Task Disposing_sends_what_waits_and_ends_the_loops()
    {
        await using var host = await Clients.StartHostAsync();
        await using var heard = await host.Server.SubscribeAsync<int>("/plain/a");
        var client = Clients.To(host.Url);
        var reader = await client.ReadAsync("/plain/b");
        var publishes = Enumerable.Range(0, 3000).Select(number => client.PublishAsync("/plain/a", number)).ToList();

        await client.DisposeAsync().InTime();

        Assert.All(publishes, publish => Assert.True(publish.IsCompletedSuccessfully));
        Assert.False(await reader.MoveNextAsync().InTime());
        await Assert.ThrowsAsync<ObjectDisposedException>(() => client.PublishAsync("/plain/a", 1));
        await Assert.ThrowsAsync<ObjectDisposedException>(() => client.ReadAsync("/plain/a"));
    }

    [Fact]
    public async Task Extensions_change_and_drop_messages_and_one_that_throws_fails_only_its_message()
    {
        await using var host = await Clients.StartHostAsync();
        await using var client = Clients.To(host.Url, configure: options => options.Extensions.Add(new Meddler()));
        var reader = await client.ReadAsync("/plain/a");

        var publishes = Enumerable.Range(1, 5).Select(number => client.PublishAsync("/plain/a", number)).ToList();

        Assert.Contains("dropped", (await Assert.ThrowsAsync<RefusedException>(() => publishes[0].InTime())).Message);
        Assert.Contains("No twos", (await Assert.ThrowsAsync<RefusedException>(() => publishes[1].InTime())).Message);
        Assert.Equal((40, 51), ((await reader.NextAsync()).Data, (await reader.NextAsync()).Data));
    }

    private Task<TestHost> StartAsync(ClientTransport transport) => Clients.StartHostAsync(belfry: transport.Door(), app: app =>
    {
        app.MapBelfry();
        app.MapRpc("add", (Sum sum) => sum.A + sum.B).Allow(AllowedTo.Anyone);
        app.MapRpc("fail", int () => throw new RpcException("Sold out", 409, new { left = 0 })).Allow(AllowedTo.Anyone);
        app.MapRpc("slow", () =>
        {
            Interlocked.Increment(ref _slowCalls);
            return _gate.PassAsync();
        }).Allow(AllowedTo.Anyone);
    });

    private sealed record Sum(int A, int B);

    private sealed class Meddler : ClientExtension
    {
        public override ValueTask<JsonObject?> OutgoingAsync(JsonObject message, CancellationToken cancellationToken) =>
            Change(message, number => number switch { 1 => null, 2 => throw new InvalidOperationException("No twos"), _ => number * 10 });

        public override ValueTask<JsonObject?> IncomingAsync(JsonObject message, CancellationToken cancellationToken) =>
            Change(message, number => number switch { 30 => null, 40 => throw new InvalidOperationException(), _ => number + 1 });

        private static ValueTask<JsonObject?> Change(JsonObject message, Func<int, int?> change) =>
            new(message["data"] is { } data && (message["data"] = change((int)data)) is null ? null : message);
    }
}
