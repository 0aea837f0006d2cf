using System.Text.Json;
using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.Core.Access;

/// <summary>The gems' vectors come from running the gems, and the channel tokens from OpenSSL.</summary>
public sealed class SchemeTests
{
    private const long SignedAt = 1_700_000_000_000;
    private const string ChatSignature = "4c50ddfbcdb61bc816ce2b974bbb31018758e83f";
    private const string TodoRow = "/4ea186611cb612b2cc9670d27ac46fccd03aeabf";
    private const string BadAuthToken = "Invalid authentication token";

    [Theory, ClassData(typeof(EveryTransport))]
    public async Task Private_pub_checks_signatures_and_the_publishers_token(Via via)
    {
        var time = new FakeTimeProvider(DateTimeOffset.FromUnixTimeMilliseconds(SignedAt).AddSeconds(59));
        await using var host = await TestHost.StartAsync(via.Carrier(), time, options =>
            options.PrivatePub = new() { SecretToken = "secret", SignatureExpiration = TimeSpan.FromMinutes(1) });
        var (page, rails) = (await host.ClientAsync(via).JoinAsync(), host.Poller(Via.CrossOrigin));
        var signed = new { private_pub_timestamp = SignedAt, private_pub_signature = ChatSignature };

        (await page.SubscribeAsync("/chat")).AssertError("Incorrect signature.");
        (await page.SubscribeWithAsync("/other", signed)).AssertError("Incorrect signature.");
        (await page.SubscribeWithAsync("/chat1", signed with { private_pub_timestamp = 700_000_000_000 })).AssertError("Incorrect signature.");
        (await page.SubscribeWithAsync("/chat", signed)).AssertSuccess();
        (await page.PublishAsync("/chat", "0")).AssertError("Incorrect token.");
        (await page.PublishWithAsync("/chat", 0, new { private_pub_token = "Secret" })).AssertError("Incorrect token.");
        (await rails.CallAsync("""{"channel":"/chat","data":{"channel":"/chat","data":{"a":1}},"ext":{"private_pub_token":"secret"}}"""))
            .AssertSuccess();

        (await page.NextDeliveryAsync()).AssertIs("""{"channel":"/chat","data":{"channel":"/chat","data":{"a":1}}}""");
        time.Advance(TimeSpan.FromSeconds(2));
        (await page.SubscribeWithAsync("/chat", signed)).AssertError("Signature has expired.");
    }

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task Render_sync_unpacks_a_batch_and_checks_each_message(Via via)
    {
        await using var host = await TestHost.StartAsync(via.Carrier(), options: options => options.RenderSync = new() { AuthToken = "secret" });
        var page = await host.ClientAsync(via).JoinAsync(TodoRow, TodoRow + "-update", "/batch_publish");
        var (rails, ext) = (host.Poller(Via.CrossOrigin), new { auth_token = "secret" });
        object Item(string suffix, int data, string token = "secret") => new { channel = TodoRow + suffix, data, ext = new { auth_token = token } };

        Assert.False((await page.SubscribeAsync("/**")).Succeeded());
        (await page.PublishAsync(TodoRow, "0")).AssertError(BadAuthToken);
        (await rails.PublishWithAsync("/batch_publish", new[] { Item("", 0) }, new { })).AssertError(BadAuthToken);
        (await rails.PublishWithAsync("/batch_publish", 5, ext)).AssertError("400::data must be a list of messages");
        (await rails.PublishWithAsync("/batch_publish", Array.Empty<int>(), ext)).AssertSuccess();
        (await rails.PublishWithAsync("/batch_publish", new[] { Item("", 1), Item("-update", 2) }, ext)).AssertSuccess();
        (await rails.PublishWithAsync("/batch_publish", new[] { Item("", 0, "wrong"), Item("", 3) }, ext)).AssertError(BadAuthToken);
        (await rails.PublishWithAsync(TodoRow, 4, ext)).AssertSuccess();

        (await page.NextDeliveryAsync()).AssertIs(JsonSerializer.Serialize(new { channel = TodoRow, data = 1 }));
        Assert.Equal(["2", "3", "4"], await page.NextDataAsync(3));
    }

    [Fact]
    public async Task Beside_rules_render_sync_opens_only_the_gems_own_names()
    {
        await using var host = await Guarded.StartAsync(
            [Guarded.Rule("/news", AllowedTo.Anyone)], options: options => options.RenderSync = new() { AuthToken = "secret" });
        var page = await host.Poller().JoinAsync("/news", TodoRow, TodoRow + "-destroy");

        Assert.False((await page.SubscribeAsync("/internal")).Succeeded());
    }

    [Theory]
    [InlineData(ChannelTokenAlgorithm.Sha256, "5a35ee204e9c683f2e5c1a6bbedd7c3b3b9b30a0af12d87398ddff5085e2c29f")]
    [InlineData(ChannelTokenAlgorithm.Sha1, "1a38072b73c30e2446b32ca4b5831eb811d2eafe")]
    public async Task A_channel_token_opens_its_own_channel_only(ChannelTokenAlgorithm algorithm, string token)
    {
        await using var host = await TestHost.StartAsync(options: options =>
            options.ChannelTokens = new() { Secret = "secret", Algorithm = algorithm });
        var (client, ext) = (await host.SocketAsync().JoinAsync(), new { auth_token = token });

        Assert.False((await client.SubscribeAsync("/users/42")).Succeeded());
        Assert.False((await client.SubscribeWithAsync("/users/4", ext)).Succeeded());
        Assert.False((await client.PublishWithAsync("/users/4", 0, ext)).Succeeded());
        (await client.SubscribeWithAsync("/users/*", new { auth_token = "638d6faa6cb91df31f3a8936b0778b079687e798ab44adf5db7680e45b406b13" }))
            .AssertError("403:/users/*:Forbidden channel. A channel token opens no wildcard");
        (await client.SubscribeWithAsync("/users/42", ext)).AssertSuccess();
        (await client.PublishWithAsync("/users/42", 1, ext)).AssertSuccess();

        (await client.NextDeliveryAsync()).AssertIs("""{"channel":"/users/42","data":1}""");
    }
}
