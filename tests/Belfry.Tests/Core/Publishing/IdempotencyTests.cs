using System.Text.Json;
using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.Core.Publishing;

public sealed class IdempotencyTests
{
    private const string LongKey = "\"0123456789abcdef\"";

    private readonly FakeTimeProvider _time = new();

    [Theory]
    [InlineData("/kept/a")]
    [InlineData("/plain/a")]
    public async Task A_repeat_succeeds_and_publishes_nothing_for_five_minutes(string channel)
    {
        await using var host = await StartAsync();
        var heard = await host.Server.SubscribeAsync<int>("/**");
        var client = await host.ArriveAsync(Via.NativeSocket);

        (await PublishAsync(client, channel, 1, "\"a\"")).AssertSuccess();
        _time.Advance(TimeSpan.FromSeconds(299));
        (await PublishAsync(client, channel, 2, "\"\\u0061\"")).AssertSuccess();
        await PublishAsync(client, channel, 3, "\"b\"");
        await PublishAsync(client, channel + "2", 4, "\"a\"");
        _time.Advance(TimeSpan.FromSeconds(2));
        await PublishAsync(client, channel, 5, "\"a\"");

        Assert.Equal([1, 3, 4, 5], (await heard.FirstAsync(4)).Select(message => message.Data));
    }

    [Theory]
    [InlineData("u1", "u1", "1", true)]
    [InlineData("u1", "u2", LongKey, false)]
    [InlineData("u1", null, LongKey, false)]
    [InlineData(null, null, LongKey, true)]
    [InlineData(null, null, "1", false)]
    public async Task A_key_follows_its_publisher_to_a_new_session_and_is_nobody_elses(string? first, string? second, string key, bool isRepeat)
    {
        await using var host = await StartAsync();
        var heard = await host.Server.SubscribeAsync<int>("/kept/a");

        await PublishAsync(await host.ArriveAsync(Via.LongPolling, first), "/kept/a", 1, key);
        await PublishAsync(await host.ArriveAsync(Via.LongPolling, second), "/kept/a", 2, key);
        await host.Server.PublishAsync("/kept/a", 3, new PublishOptions { Key = key.Trim('"') });

        Assert.Equal([1, isRepeat ? 3 : 2], (await heard.FirstAsync(2)).Select(message => message.Data));
    }

    [Fact]
    public async Task In_process_a_repeat_publishes_nothing_and_no_subscriber_sees_the_key()
    {
        await using var host = await StartAsync();
        var client = await host.SocketAsync().JoinAsync("/plain/a");

        await host.Server.PublishAsync("/plain/a", 1, new PublishOptions { Key = "k" });
        await host.Server.PublishAsync("/plain/a", 2, new PublishOptions { Key = "k" });
        await PublishAsync(client, "/plain/a", 3, "\"k\"");

        (await client.NextDeliveryAsync()).AssertIs("""{"channel":"/plain/a","data":1}""");
        (await client.NextDeliveryAsync()).AssertIs("""{"channel":"/plain/a","data":3}""");
    }

    [Theory]
    [InlineData("\"\"")]
    [InlineData("true")]
    [InlineData("{}")]
    public async Task A_key_that_would_be_the_same_for_every_message_is_refused(string key)
    {
        await using var host = await StartAsync();

        var reply = await PublishAsync(await host.ArriveAsync(Via.LongPolling), "/kept/a", 1, key);

        reply.AssertError("400::key must be a number or a string that is not empty");
    }

    private static Task<JsonElement> PublishAsync(BayeuxClient client, string channel, int data, string key) =>
        client.CallAsync(client.PublishMessage(channel, $$"""{{data}},"ext":{"key":{{key}}}"""));

    private Task<TestHost> StartAsync() => TestHost.StartAsync(time: _time, options: options =>
    {
        (options.Tokens.Secret, options.Bayeux.Timeout) = (TestTokens.Secret, TimeSpan.FromHours(1));
        options.Channels =
        [
            new() { Match = "/kept/*", Publish = AllowedTo.Anyone, History = new() { Count = 10 } },
            new() { Match = "/plain/*", Publish = AllowedTo.Anyone, Subscribe = AllowedTo.Anyone },
        ];
    });
}
