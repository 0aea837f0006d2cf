using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;
using static Belfry.Tests.Core.Access.Guarded;
using static Belfry.Tests.Support.TestTokens;

namespace Belfry.Tests.Core.Access;

public sealed class RenewalTests
{
    private static readonly ChannelRule[] s_rules =
        [Rule("/orders/**", AllowedTo.Token, AllowedTo.Token), Rule("/*", AllowedTo.Users, AllowedTo.Users)];

    private readonly FakeTimeProvider _time = new();

    [Theory, InlineData(Via.NativeSocket), InlineData(Via.PortableSocket)]
    public async Task A_socket_is_closed_with_4001_when_its_token_expires_and_not_before(Via via)
    {
        await using var host = await StartAsync(s_rules, via, _time);
        var socket = (BayeuxSocketClient)await host.SignInAsync(Ann(expiresIn: 30), via);

        Wait(29);
        (await socket.SubscribeAsync("/a")).AssertSuccess();
        Wait(1);

        Assert.Equal((4001, "The token has expired"), await socket.ClosedAsync());
    }

    [Theory, InlineData(Via.LongPolling), InlineData(Via.Jsonp)]
    public async Task A_held_poll_is_told_that_its_token_has_expired(Via via)
    {
        await using var host = await StartAsync([], via, _time);
        var poller = (BayeuxHttpClient)await host.SignInAsync(Ann(expiresIn: 30), via);
        var held = await poller.HoldAsync();

        Wait(30);

        var reply = Assert.Single(await held);
        reply.AssertError($"401:{poller.Id}:Unknown client. The token has expired");
        reply.GetProperty("advice").AssertIs("""{"reconnect":"handshake"}""");
        Assert.Null(await host.UserOfAsync(poller));
    }

    [Fact]
    public async Task An_expiry_hours_away_is_still_kept()
    {
        await using var host = await StartAsync(s_rules, time: _time, options: options => options.Bayeux.Timeout = TimeSpan.FromDays(1));
        var client = await host.SignInAsync(Ann(expiresIn: 4000));

        Wait(3999);
        (await client.ConnectAsync()).AssertSuccess();
        Wait(1);

        Assert.EndsWith("The token has expired", (await client.ConnectAsync()).Text("error"));
    }

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task A_connect_renews_and_the_token_in_the_header_does_not_undo_it(Via via)
    {
        await using var host = await StartAsync(s_rules, via, _time);
        var client = await host.SignInAsync(null, via, ("Authorization", $"Bearer {Ann(expiresIn: 30)}"));
        await client.SubscribeAsync("/a");

        (await client.RenewAsync(Ann(expiresIn: 60))).AssertSuccess();
        (await client.ConnectAsync()).AssertSuccess();
        Wait(59);
        (await client.ConnectAsync()).AssertSuccess();
        (await client.PublishAsync("/a", "1")).AssertSuccess();

        Assert.Equal(["1"], await client.NextDataAsync());
        Wait(1);
        Assert.EndsWith("The token has expired", (await host.Poller().CallAsync(client.ConnectMessage())).Text("error"));
    }

    [Fact]
    public async Task A_fresher_cookie_extends_its_own_users_session_only()
    {
        await using var host = await StartAsync(s_rules, time: _time);
        var (ann, bob) = (await host.SignInAsync(Ann(expiresIn: 30)), await host.SignInAsync(Sign(new { sub = "bob", exp = _time.In(30) })));
        var browser = host.Poller(Via.LongPolling, ("Cookie", $"jwt={Ann(expiresIn: 60)}"));

        (await browser.CallAsync(ann.ConnectMessage(answerNow: true))).AssertSuccess();
        (await browser.CallAsync(bob.ConnectMessage(answerNow: true))).AssertSuccess();
        Wait(30);

        Assert.Equal((true, false), ((await ann.ConnectAsync()).Succeeded(), (await bob.ConnectAsync()).Succeeded()));
    }

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task Narrower_claims_end_the_subscriptions_that_they_no_longer_allow(Via via)
    {
        await using var host = await StartAsync(s_rules, via, _time);
        var client = await host.SignInAsync(Sign(new { sub = "ann", subscribe = "/orders/**", publish = "/orders/**" }), via);
        await client.SubscribeAsync("/orders/*", "/orders/1");

        (await client.RenewAsync(Sign(new { sub = "ann", subscribe = new[] { "/orders/1" } }))).AssertSuccess();
        await host.Server.PublishAsync("/orders/2", 2);
        await host.Server.PublishAsync("/orders/1", 1);

        Assert.Equal(["""{"type":"unsubscribed","subscription":"/orders/*"}""", "1"], await client.NextDataAsync(2));
        Assert.False((await client.PublishAsync("/orders/1", "1")).Succeeded());
    }

    [Theory]
    [InlineData("ann", "bob", "is for another user than the session")]
    [InlineData(null, "bob", "is for another user than the session")]
    [InlineData("ann", null, "is not a JWT")]
    public async Task A_refused_renewal_ends_the_session_and_answers_the_poll_that_it_held(string? first, string? second, string fault)
    {
        await using var host = await StartAsync([], time: _time);
        var poller = (BayeuxHttpClient)await host.SignInAsync(first is null ? null : For(first));
        var held = await poller.HoldAsync();

        var reply = await poller.RenewAsync(second is null ? "junk" : For(second));

        reply.AssertError($"401::The token {fault}");
        reply.GetProperty("advice").AssertIs("""{"reconnect":"handshake"}""");
        await held;
        (await poller.SubscribeAsync("/a")).AssertError($"401:{poller.Id}:Unknown client");
    }

    private string Ann(int expiresIn) => Sign(new { sub = "ann", exp = _time.In(expiresIn) });

    private void Wait(int seconds) => _time.Advance(TimeSpan.FromSeconds(seconds));
}
