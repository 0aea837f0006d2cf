using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Core.Access;
using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;
using static Belfry.Tests.AspNetCore.Api.ApiCalls;

namespace Belfry.Tests.AspNetCore.Control;

/// <summary>Revoking a user whose tokens come from a clock that differs from the server's.</summary>
public sealed class RevocationTests : TwoNodes
{
    private const string Revoked = "401::The token was revoked";

    [Theory, InlineData(1, 1), InlineData(20, 1), InlineData(3600, 1), InlineData(0, 1000)]
    public async Task A_token_from_the_future_loses_its_connections_and_stays_void_when_its_time_has_come(int ahead, int perSecond)
    {
        var token = Token(new { sub = "al", iat = Time.In(ahead) * perSecond });
        var socket = await Far.SocketAsync(Bearer(token)).JoinAsync();

        Assert.Equal(1, await RevokeAsync());

        Assert.Equal((1008, "The token was revoked"), await socket.ClosedAsync());
        Assert.Equal(Revoked, await Near.ErrorOfAsync(token));
        Wait(1);
        Assert.Null(await Near.ErrorOfAsync(Al(ahead: 0.5)));
        Wait(ahead + 1);
        Assert.Equal(Revoked, await Near.ErrorOfAsync(token));
    }

    [Fact]
    public async Task So_does_one_that_has_no_connection_just_then_or_first_comes_straight_after()
    {
        var (used, unused) = (Al(ahead: 20), Al(ahead: 10));
        (await Far.CallAsync("GET /auth/test-jwt", null, Bearer(used))).AssertOk();

        Assert.Equal(0, await RevokeAsync());
        Wait(1);
        Assert.Equal(Revoked, await Near.ErrorOfAsync(unused));
        Wait(60);

        Assert.Null(await Near.ErrorOfAsync(Al(ahead: 20)));
        Assert.Equal((Revoked, Revoked), (await Near.ErrorOfAsync(used), await Far.ErrorOfAsync(unused)));
    }

    [Fact]
    public async Task A_user_signs_in_again_straight_after_with_the_same_fast_clock_and_can_be_revoked_again()
    {
        await Far.SocketAsync(Bearer(Al(ahead: 20))).JoinAsync();
        await RevokeAsync();
        Wait(1);
        var second = Al(ahead: 20);

        await Far.SocketAsync(Bearer(second)).JoinAsync();

        Assert.Equal(1, await RevokeAsync());
        Assert.Equal(Revoked, await Near.ErrorOfAsync(second));
    }

    [Fact]
    public async Task A_node_whose_clock_is_behind_takes_back_no_revocation_and_its_logins_work()
    {
        const string Account = """{"username":"al","password":"long enough"}""";
        var time = new FakeTimeProvider();
        await using var host = await StartAsync(time, options => options.Accounts.Enabled = true);
        var id = (await host.CallAsync("POST /auth/register", Account)).AssertOk().Json.Text("userId");
        var old = Token(new { sub = id, iat = time.In(0) });
        (await host.CallAsync($"POST /control/revoke?userId={id}")).AssertOk();

#pragma warning disable EXTEXP0004
        time.AdjustTime(time.GetUtcNow().AddSeconds(-1));
#pragma warning restore EXTEXP0004
        (await host.CallAsync($"POST /control/revoke?userId={id}")).AssertOk();

        Assert.Equal(Revoked, await host.ErrorOfAsync(old));
        Assert.Null(await host.ErrorOfAsync((await host.CallAsync("POST /auth/login", Account)).AssertOk().Json.Text("token")!));
    }

    [Fact]
    public async Task A_connection_that_has_no_token_ends_too()
    {
        await using var backend = await ScriptedBackend.StartAsync();
        backend.Answer("""{"user":"al"}""");
        await using var host = await StartAsync(options: options => options.Callback = new() { Url = backend.Url, Secret = "whsec_a2V5" });
        var socket = await host.SocketAsync().JoinAsync();

        (await host.CallAsync("POST /control/revoke?userId=al")).AssertIs("""{"msg":"Revoked","connections":1}""");

        Assert.Equal(1008, (await socket.ClosedAsync()).Code);
    }

    private string Al(double ahead) => Token(new { sub = "al", iat = Time.In(0) + ahead });

    private void Wait(int seconds) => Time.Advance(TimeSpan.FromSeconds(seconds));

    private async Task<int> RevokeAsync() =>
        (await Near.CallAsync("POST /control/revoke?userId=al")).AssertOk().Json.GetProperty("connections").GetInt32();
}
