using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.SocketIo.Applications;

/// <summary>Handlers that wait, for a client's ack or for anything else, and the events that pile up behind them.</summary>
public sealed class WaitingTests
{
    private static readonly string s_bulky = $"""42["count","{new string('x', 1000)}"]""";

    private readonly Journal _journal = new();
    private readonly Gate _gate = new();
    private int _counted;

    [Theory]
    [InlineData(SocketIoLink.Socket)]
    [InlineData(SocketIoLink.Polling)]
    public async Task Events_and_channel_requests_take_effect_in_order_after_OnConnect(SocketIoLink link)
    {
        await using var host = await Apps.StartAsync(io => io
            .OnConnect(_gate.PassAsync)
            .On("tell", async (BelfryServer server, int number) =>
            {
                await Task.Yield();
                await server.PublishAsync("/news", number);
            }));
        var client = await SocketIoWire.OpenAsync(host, link);
        var numbers = Enumerable.Range(1, 200).ToArray();

        await client.Engine.SendAsync([
            "40", """42["tell",0]""", """42["/meta/subscribe","/news"]""", .. numbers.Select(number => $"""42["{(number % 3 == 0 ? "/news" : "tell")}",{number}]""")]);
        _gate.Open();

        Assert.Equal(0, (await client.NextAsync()).Type);
        Assert.Equal(numbers.Select(number => $"""42["/news",{number}]"""), await client.NextTextsAsync(numbers.Length));
    }

    [Theory]
    [InlineData(SocketIoLink.Socket)]
    [InlineData(SocketIoLink.Polling)]
    public async Task An_ack_is_read_from_behind_more_events_than_would_otherwise_be_taken(SocketIoLink link)
    {
        await using var host = await StartAsync();
        var client = await SocketIoWire.ConnectAsync(host, link);

        await client.AskAsync("""["ask later"]""");
        var flooding = client.Engine.SendAsync([.. Enumerable.Repeat(s_bulky, 30)]);
        await _gate.ReachedAsync();
        _gate.Open();
        await flooding;
        await client.AckAsync(await client.NextAsync(), """["yes","spare"]""");

        Assert.Equal("""431["yes"]""", await client.NextTextAsync());
        Assert.Equal("[31]", await client.AckOfAsync("""["count"]"""));
    }

    [Theory]
    [InlineData("""["right"]""", """42["welcome"]""")]
    [InlineData("[]", "41")]
    public async Task OnConnect_may_await_an_ack_and_still_refuse(string answer, string outcome)
    {
        await using var host = await Apps.StartAsync(io => io.OnConnect(async (SocketIoClient client) =>
            await client.EmitAsync(await client.EmitWithAckAsync<string>("password") == "right" ? "welcome" : throw new RpcException("Wrong"))));
        var client = await SocketIoWire.ConnectAsync(host);

        await client.AckAsync(await client.NextAsync(), answer);

        Assert.Equal(outcome, await client.NextTextAsync());
    }

    [Fact]
    public async Task An_ack_that_is_late_or_will_never_come_fails_the_wait_and_is_then_ignored()
    {
        var time = new FakeTimeProvider();
        await using var host = await StartAsync(time);
        var client = await SocketIoWire.ConnectAsync(host);
        _gate.Open();

        await client.AskAsync("""["ask later"]""");
        var (late, failing) = (await client.NextAsync(), client.NextTextAsync());
        await Deadline.UntilAsync(() =>
        {
            time.Advance(TimeSpan.FromSeconds(5));
            return failing.IsCompleted;
        });
        Assert.Equal("""431["TimeoutException"]""", await failing);

        await client.AskAsync("""["ask later"]""");
        await client.NextAsync();
        await client.AckAsync(late, """["late"]""");
        client.Engine.Dispose();
        await _journal.ExpectAsync("TimeoutException", "BelfryException", "transport close");
    }

    [Fact]
    public async Task Handlers_that_block_their_threads_cost_only_their_clients()
    {
        await using var host = await Apps.StartAsync(io => io
            .On("block", () => _gate.PassAsync().Wait())
            .On("block on ack", (SocketIoClient client) => client.EmitWithAckAsync<int>("give").Result));
        var blocked = await Task.WhenAll(Enumerable.Range(0, 12).Select(_ => SocketIoWire.ConnectAsync(host)));
        await Task.WhenAll(blocked.Select(client => client.AskAsync("""["block"]""")));
        await _gate.ReachedAsync(blocked.Length);

        var other = await SocketIoWire.ConnectAsync(host);
        await other.AskAsync("""["block on ack"]""");
        await other.AckAsync(await other.NextAsync(), "[5]");

        Assert.Equal("431[5]", await other.NextTextAsync());
        Assert.All(await host.HeardByAsync(blocked), heard => Assert.Equal("", heard));
        _gate.Open();
        Assert.All(await Task.WhenAll(blocked.Select(client => client.NextTextAsync())), ack => Assert.Equal("431[]", ack));
    }

    [Theory]
    [InlineData(SocketIoLink.Socket)]
    [InlineData(SocketIoLink.Polling)]
    public async Task A_flood_is_held_back_and_loses_nothing(SocketIoLink link)
    {
        await using var host = await StartAsync();
        var client = await SocketIoWire.ConnectAsync(host, link);

        await client.EmitAsync("""["wait"]""");
        var flooding = Task.Run(async () =>
        {
            for (var i = 0; i < 10; i++)
            {
                await client.Engine.SendAsync([.. Enumerable.Repeat(s_bulky, 30)]);
            }
        });
        await _gate.ReachedAsync();
        await (await SocketIoWire.ConnectAsync(host)).AssertNothingAsync();
        _gate.Open();
        await flooding;

        Assert.Equal("[301]", await client.AckOfAsync("""["count"]"""));
    }

    [Fact]
    public async Task A_client_that_floods_in_place_of_an_ack_is_cut_off()
    {
        await using var host = await StartAsync();
        var client = await SocketIoWire.ConnectAsync(host, SocketIoLink.Polling);
        _gate.Open();
        await client.EmitAsync("""["ask later"]""");
        await client.NextAsync();

        for (var i = 0; i < 10; i++)
        {
            await client.Engine.TrySendAsync([.. Enumerable.Repeat(new EngineIoPacket(s_bulky), 30)]);
        }

        await _journal.ExpectAsync("BelfryException", "forced close");
        Assert.InRange(_counted, 60, 150);
    }

    [Fact]
    public async Task Leaving_and_connecting_again_does_not_multiply_the_handlers_that_run_for_a_connection()
    {
        await using var host = await Apps.StartAsync(io => io
            .OnConnect(async () =>
            {
                _journal.Add("connect");
                await _gate.PassAsync();
            })
            .OnDisconnect(() => _journal.Add("disconnect")));
        var client = await SocketIoWire.OpenAsync(host);

        await client.Engine.SendAsync("40", "41", "40", "41", "40", "41");
        await _gate.ReachedAsync();
        await (await SocketIoWire.OpenAsync(host)).JoinAsync("/admin");
        _gate.Open();

        await _journal.ExpectAsync("connect", "disconnect", "connect", "disconnect", "connect", "disconnect");
    }

    private Task<TestHost> StartAsync(FakeTimeProvider? time = null) => Apps.StartAsync(
        io => io
            .On("count", () => ++_counted)
            .On("wait", _gate.PassAsync)
            .On("ask later", AskLaterAsync)
            .OnDisconnect(_journal.Add),
        options => (options.Limits.MaxQueueBytes, options.Limits.MaxMessageBytes) = (80_000, 40_000),
        time: time);

    private async Task<string?> AskLaterAsync(SocketIoClient client)
    {
        await _gate.PassAsync();
        try
        {
            return await client.EmitWithAckAsync<string>("sure?");
        }
        catch (Exception error)
        {
            _journal.Add(error.GetType().Name);
            return error.GetType().Name;
        }
    }
}
