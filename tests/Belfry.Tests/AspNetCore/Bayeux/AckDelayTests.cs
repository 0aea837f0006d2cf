using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.Bayeux;

/// <summary>The clock stands still unless a test moves it, so an acknowledgement that arrives did not wait out its delay.</summary>
public sealed class AckDelayTests
{
    private const string Question = """{"channel":"/question","data":1}""";
    private const string Ack = """{"channel":"/question","successful":true}""";
    private static readonly TimeSpan s_delay = TimeSpan.FromSeconds(1);

    private readonly FakeTimeProvider _time = new();

    [Fact]
    public async Task An_acknowledgement_leaves_with_the_next_delivery()
    {
        await using var host = await StartAsync();
        var client = await host.SocketAsync().JoinAsync("/answer");

        await AskAsync(host, client);
        await host.Server.PublishAsync("/answer", 2);

        Assert.Equal($$"""[{{Ack}},{"channel":"/answer","data":2}]""", await client.NextFrameAsync());
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task With_nothing_to_join_it_leaves_after_the_delay(TransportMode carrier)
    {
        await using var host = await StartAsync(carrier);
        var client = await host.SocketAsync();

        for (var round = 0; round < 2; round++)
        {
            await client.SendAsync(Question);
            var frame = client.NextFrameAsync();
            await Deadline.UntilAsync(() =>
            {
                _time.Advance(s_delay);
                return frame.IsCompleted;
            });

            Assert.Equal($"[{Ack}]", await frame);
        }
    }

    [Fact]
    public async Task A_second_acknowledgement_takes_the_first_along()
    {
        await using var host = await StartAsync();
        var client = await host.SocketAsync();

        await AskAsync(host, client);
        await client.SendAsync(Question);

        Assert.Equal($"[{Ack},{Ack}]", await client.NextFrameAsync());
    }

    [Fact]
    public async Task It_leaves_before_a_stopping_server_closes_the_socket()
    {
        await using var host = await StartAsync();
        var client = await host.SocketAsync();

        await AskAsync(host, client);
        var stopping = host.StopAsync();

        Assert.Equal($"[{Ack}]", await client.NextFrameAsync());
        await client.ClosedAsync();
        await stopping;
    }

    [Fact]
    public async Task Refusals_and_polls_do_not_wait()
    {
        await using var host = await StartAsync();
        var client = await host.SocketAsync().JoinAsync();
        var poller = await host.Poller().JoinAsync();

        Assert.False((await client.PublishAsync("/*", "1")).GetProperty("successful").GetBoolean());
        (await poller.PublishAsync("/question", "1")).AssertSuccess();
    }

    // There is one loop, so the question's turn is over by the time that a later request is answered.
    private static async Task AskAsync(TestHost host, BayeuxSocketClient client)
    {
        var listener = await host.SocketAsync().JoinAsync("/question");
        await client.SendAsync(Question);
        await listener.NextDataAsync();
        await listener.UnsubscribeAsync("/question");
        await listener.CloseAsync();
    }

    private Task<TestHost> StartAsync(TransportMode carrier = TransportMode.Auto) => TestHost.StartAsync(carrier, _time, options =>
    {
        (options.Bayeux.AckDelay, options.EventLoops) = (s_delay, 1);
        options.Limits.FirstMessageTimeout = TimeSpan.FromDays(1);
    });
}
