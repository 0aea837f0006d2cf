using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Core.Hooks;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.Time.Testing;
using static Belfry.Tests.AspNetCore.SocketIo.ChannelHost;

namespace Belfry.Tests.AspNetCore.SocketIo;

/// <summary>Who gets in, and how each end is told: a client comes back after a closed transport, and never after 41 or 44.</summary>
public sealed class TokenTests
{
    private static readonly string s_ann = TestTokens.For("ann"), s_bob = TestTokens.For("bob");

    [Theory, InlineData(SocketIoLink.Polling), InlineData(SocketIoLink.Socket), InlineData(SocketIoLink.Upgraded)]
    public async Task The_token_is_auths_or_else_the_first_requests(SocketIoLink link)
    {
        await using var host = await StartAsync();
        (string Auth, string Query, (string, string)[] Headers, string? User)[] cases =
        [
            ("", "", [], null),
            (AuthOf(s_ann), "", [], "ann"),
            (AuthOf(s_ann), $"token={s_bob}", [("Authorization", $"Bearer {s_bob}")], "ann"),
            ("""{"token":null}""", $"token={s_ann}", [], "ann"),
            ("{}", "", [("Authorization", $"bearer {s_ann}")], "ann"),
            ("", "", [("Cookie", $"jwt={s_ann}")], "ann"),
        ];

        foreach (var (auth, query, headers, user) in cases)
        {
            var engine = host.Own(new EngineIoWire(host, 4, query, headers));
            await engine.OpenAsync(onSocket: link == SocketIoLink.Socket);
            engine.Headers = [("Authorization", $"Bearer {s_bob}")];
            await (link == SocketIoLink.Upgraded ? engine.UpgradeAsync() : Task.CompletedTask);
            var client = new SocketIoWire(engine);
            await client.JoinAsync("/", auth);
            Assert.Equal(user, host.OpenSessions().Single(session => session.PublicId == client.Id).UserId);
        }
    }

    [Theory, ClassData(typeof(EveryLinkAndVersion))]
    public async Task A_bad_token_is_a_connect_error_and_what_was_sent_behind_it_is_ignored(SocketIoLink link, int version, TransportMode carrier)
    {
        await using var host = await StartAsync(carrier, app: app => app.MapSocketIo("/admin"));
        var listener = await host.ListenAsync("/open/a");
        var client = await SocketIoWire.OpenAsync(host, link, version, $"token={TestTokens.Sign(new { sub = "ann", exp = 1 })}");

        var error = await client.TryJoinAsync();
        await client.AskAsync("""["/open/a",1]""");

        Assert.Equal(version == 3 ? "44\"The token has expired\"" : """44{"message":"The token has expired","data":{"code":401}}""", error.Text);
        await (version == 3 ? client.JoinAsync($"/admin?token={s_ann}") : client.JoinAsync("/admin", AuthOf(s_ann)));
        await client.AssertNothingAsync("/admin");
        await listener.AssertNothingAsync();
    }

    [Theory, ClassData(typeof(EveryLinkAndVersion))]
    public async Task A_refusal_that_may_pass_only_closes_the_transport(SocketIoLink link, int version, TransportMode carrier)
    {
        var isBusy = false;
        await using var host = await StartAsync(carrier, app: app => app.MapSocketIo("/admin"), belfry: belfry =>
            belfry.Incoming(context => context.Error = isBusy ? "503::Try later" : null));
        var client = await SocketIoWire.ConnectAsync(host, link, version);
        isBusy = true;

        await client.Engine.SendAsync("40/admin,");

        await client.AssertClosedAsync(1011);
        await host.EmptyAsync();
    }

    [Theory, ClassData(typeof(PollingAndCarriers))]
    public async Task An_expired_token_closes_the_transport_unless_it_was_renewed(SocketIoLink link, TransportMode carrier)
    {
        var time = new FakeTimeProvider();
        await using var host = await StartAsync(carrier, time);
        string Token(string user, int seconds) => TestTokens.Sign(new { sub = user, exp = time.In(seconds) });
        var expiring = await SocketIoWire.ConnectAsync(host, link, auth: AuthOf(Token("ann", 5)));
        var renewed = await SocketIoWire.ConnectAsync(host, link, auth: AuthOf(Token("bob", 5)));
        (await host.CallAsync("POST /auth/renew", $$"""{"previous":"{{Token("bob", 5)}}"}""", ApiCalls.Bearer(Token("bob", 500)))).AssertOk();

        time.Advance(TimeSpan.FromSeconds(5));

        await expiring.AssertClosedAsync(4001);
        await renewed.AssertNothingAsync();
    }

    [Theory, ClassData(typeof(EveryLinkAndVersion))]
    public async Task A_disconnect_or_a_revocation_ends_that_namespace_with_41_after_what_was_queued(SocketIoLink link, int version, TransportMode carrier)
    {
        await using var host = await StartAsync(carrier, app: app => app.MapSocketIo("/admin"));
        var client = await SocketIoWire.ConnectAsync(host, link, version, query: $"token={s_bob}");
        Task<SocketIoPacket> JoinAsync() => version == 3 ? client.TryJoinAsync($"/admin?token={s_ann}") : client.TryJoinAsync("/admin", AuthOf(s_ann));

        foreach (var route in new[] { "disconnect", "revoke" })
        {
            Assert.Equal(0, (await JoinAsync()).Type);
            await client.SubscribeAsync("/open/a", name: "/admin");
            await host.PushAsync("/open/a", "1");
            (await host.CallAsync($"POST /control/{route}?userId=ann")).AssertOk();

            Assert.Equal(["""42/admin,["/open/a",1]""", "41/admin,"], await client.NextTextsAsync(2));
            await client.AskAsync("""["/open/a",2]""", "/admin");
            await client.AssertNothingAsync();
        }

        Assert.Contains("The token was revoked", (await JoinAsync()).Json);
        Assert.Equal("bob", Assert.Single(host.OpenSessions()).UserId);
    }
}
