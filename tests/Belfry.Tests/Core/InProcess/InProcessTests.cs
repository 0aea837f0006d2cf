using System.Text;
using System.Text.Json;
using Belfry.Tests.Support;

namespace Belfry.Tests.Core.InProcess;

public sealed class InProcessTests
{
    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task Values_pass_both_ways_between_the_host_and_a_client(Via via)
    {
        await using var host = await TestHost.StartAsync(via.Carrier());
        var client = await host.ClientAsync(via).JoinAsync("/out");
        var incoming = await host.Server.SubscribeAsync<Price>("in/*");

        await host.Server.PublishAsync("out", new Price("A", 1));
        await host.Server.PublishJsonAsync("/out", "[ 1.0 ]"u8);
        await client.PublishAsync("/in/b", """{ "ticker":"B","cents":2}""");

        Assert.Equal(["""{"ticker":"A","cents":1}""", "[ 1.0 ]"], await client.NextDataAsync(2));
        var message = Assert.Single(await incoming.FirstAsync(1));
        Assert.Equal(("/in/b", new Price("B", 2), """{ "ticker":"B","cents":2}"""), (message.Channel, message.Data, Encoding.UTF8.GetString(message.Json.Span)));
    }

    [Fact]
    public async Task Data_may_nest_as_deep_as_the_limit_allows_whatever_the_hosts_serializer_does()
    {
        await using var host = await TestHost.StartAsync();
        var heard = await host.Server.SubscribeAsync<JsonElement>("/a");
        var deepest = new string('[', 256) + "1" + new string(']', 256);

        await host.Server.PublishAsync("/a", Wire.Parse(deepest));

        Assert.Equal(deepest, (await heard.FirstAsync(1))[0].Data.GetRawText());
        await Assert.ThrowsAsync<BelfryException>(() => host.Server.PublishAsync("/a", Wire.Parse($"[{deepest}]")).AsTask());
    }

    [Fact]
    public async Task A_message_of_the_wrong_shape_throws_only_when_its_data_is_read()
    {
        await using var host = await TestHost.StartAsync();
        var numbers = await host.Server.SubscribeAsync<int>("/a");

        await host.Server.PublishAsync("/a", "text");
        await host.Server.PublishAsync("/a", 2);

        var messages = await numbers.FirstAsync(2);
        Assert.Throws<JsonException>(() => messages[0].Data);
        Assert.Equal(2, messages[1].Data);
    }

    [Fact]
    public async Task A_service_message_reaches_the_host_and_meta_traffic_does_not()
    {
        await using var host = await TestHost.StartAsync();
        var service = await host.Server.SubscribeAsync<int>("/service/**");
        var everything = await host.Server.SubscribeAsync<int>("/**");
        var client = await host.SocketAsync().JoinAsync("/a");

        (await client.PublishAsync("/service/echo", "1")).AssertSuccess();

        Assert.Equal("/service/echo", (await service.FirstAsync(1))[0].Channel);
        Assert.Equal("/service/echo", (await everything.FirstAsync(1))[0].Channel);
    }

    [Fact]
    public async Task Leaving_the_loop_or_cancelling_it_unsubscribes()
    {
        await using var host = await TestHost.StartAsync();
        var (left, cancelled) = (await host.Server.SubscribeAsync<int>("/left"), await host.Server.SubscribeAsync<int>("/cancelled"));
        await host.Server.PublishAsync("/left", 1);
        var events = host.Server.WatchEvents();
        using var cancel = new CancellationTokenSource();

        await left.FirstAsync(1);
        var reading = cancelled.ToListAsync(cancel.Token).InTime();
        await cancel.CancelAsync();

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => reading);
        Assert.Equal(
            ["Unsubscribe /left", "Disconnect ", "Unsubscribe /cancelled", "Disconnect "],
            (await events.FirstAsync(4)).Select(next => $"{next.Type} {next.Channel}"));
        await Assert.ThrowsAsync<InvalidOperationException>(() => left.FirstAsync(1));
    }

    [Fact]
    public async Task A_refusal_is_an_exception_that_says_why()
    {
        await using var host = await TestHost.StartAsync(options: options => (options.Limits.MaxMessageBytes, options.Limits.MaxJsonDepth) = (10, 2));
        await host.Server.PublishJsonAsync("/" + new string('é', 127), "[[123456]]"u8);

        Assert.Equal("The message is larger than limits.maxMessageBytes (10)", await RefusalAsync("/a", "[[1234567]]"));
        Assert.Equal("The JSON nests deeper than limits.maxJsonDepth (2)", await RefusalAsync("/a", "[[[]]]"));
        Assert.Equal("The channel name is longer than limits.maxChannelBytes (255)", await RefusalAsync("/" + new string('é', 128), "1"));
        Assert.Equal("The data is not valid JSON", await RefusalAsync("/a", "1,\"x\":2"));
        Assert.Equal("The data is not valid JSON", await RefusalAsync("/a", ""));
        Assert.Equal("Invalid channel: /a/*", await RefusalAsync("/a/*", "1"));
        Assert.Equal("Invalid channel: /a\n", await RefusalAsync("/a\n", "1"));
        Assert.Equal("Forbidden channel: /meta/connect", await RefusalAsync("/meta/connect", "1"));
        Assert.Equal("Invalid channel: /*/a", (await Assert.ThrowsAsync<BelfryException>(() => host.Server.SubscribeAsync<int>("/*/a").InTime())).Message);

        async Task<string> RefusalAsync(string channel, string json) =>
            (await Assert.ThrowsAsync<BelfryException>(() => host.Server.PublishJsonAsync(channel, Encoding.UTF8.GetBytes(json)).InTime())).Message;
    }

    private sealed record Price(string Ticker, int Cents);
}
