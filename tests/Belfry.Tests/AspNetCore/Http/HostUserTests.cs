using System.Collections.Concurrent;
using System.Net;
using System.Security.Claims;
using Belfry.Tests.Core.Access;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Authorization;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.Http;

/// <summary>The host signs Ann in by the cookie <c>session</c>, and Bob by a Bearer token that is <c>host-</c> and its expiry.</summary>
public sealed class HostUserTests
{
    private static readonly (string, string) s_cookie = ("Cookie", "session=1");
    private static readonly (string, string) s_otherSite = ("Origin", "https://other.example");
    private static readonly (string, string) s_junkBearer = ("Authorization", "Bearer junk");

    private readonly FakeTimeProvider _time = new();

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task The_hosts_user_and_claims_count_as_a_tokens_would(Via via)
    {
        await using var host = await StartAsync(via, belfry => belfry
            .AddChannel(Guarded.Rule("/users/{user}", AllowedTo.Users)).AddChannel(Guarded.Rule("/orders/*", AllowedTo.Token)));

        var ann = await host.ClientAsync(via, s_cookie).JoinAsync("/users/ann", "/orders/1");

        Assert.False((await ann.SubscribeAsync("/orders/2")).Succeeded());
        Assert.False((await (await host.ClientAsync(via).JoinAsync()).SubscribeAsync("/users/ann")).Succeeded());
    }

    [Theory, ClassData(typeof(EveryTransport))]
    public async Task Another_site_cannot_borrow_the_hosts_cookie_even_beside_a_bearer_token(Via via)
    {
        var seen = new ConcurrentQueue<string>();
        await using var host = await StartAsync(via, belfry => belfry.OnIncoming(context =>
        {
            var http = context.GetHttpContext();
            seen.Enqueue($"{http?.Request.Headers.Cookie}{http?.User.FindFirstValue(ClaimTypes.NameIdentifier)}");
            return default;
        }));

        Assert.Null(await host.UserOfAsync(await host.SignInAsync(null, via, s_cookie, s_otherSite)));
        Assert.Null(await host.UserOfAsync(await host.SignInAsync(null, via, s_cookie, s_otherSite, s_junkBearer)));
        Assert.Null(await host.UserOfAsync(await host.SignInAsync(null, Via.Jsonp, s_cookie)));
        Assert.Equal([""], seen.Distinct());
        Assert.Equal("bob", await host.UserOfAsync(await host.SignInAsync(null, via, Bob(expiresIn: 30), s_otherSite)));
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task A_borrowed_cookie_does_not_meet_the_hosts_authorization(bool byFallbackPolicy)
    {
        await using var host = await StartAsync(
            Via.LongPolling,
            belfry => belfry.Services.AddAuthorization(options => options.FallbackPolicy = byFallbackPolicy ? options.DefaultPolicy : null),
            app =>
            {
                app.UseAuthorization();
                var routes = app.MapBelfry();
                _ = byFallbackPolicy ? routes : routes.RequireAuthorization(new AuthorizeAttribute());
            });

        await host.Poller(Via.LongPolling, s_cookie).HandshakeAsync();
        await host.Poller(Via.LongPolling, Bob(expiresIn: 30), s_otherSite).HandshakeAsync();
        foreach (var (borrower, cause) in new[]
        {
            (host.Poller(Via.LongPolling, s_cookie, s_otherSite), "allowedOrigins: https://other.example"),
            (host.Poller(Via.LongPolling, s_cookie, s_otherSite, s_junkBearer), "allowedOrigins: https://other.example"),
            (host.Poller(Via.Jsonp, s_cookie), "Cookies cannot sign a JSONP request in"),
        })
        {
            using var response = await borrower.SendAsync(borrower.PublishMessage("/a", "1"));
            Assert.Equal(HttpStatusCode.Forbidden, response.StatusCode);
            Assert.Contains(cause, await response.Content.ReadAsStringAsync());
        }
    }

    [Fact]
    public async Task The_hosts_user_expires_unless_a_later_request_renews_it()
    {
        await using var host = await StartAsync(Via.NativeSocket);
        var (lapsing, sessionless) = (await host.SocketAsync(Bob(expiresIn: 30)).JoinAsync(), await host.SocketAsync(Bob(expiresIn: 30)));
        var renewed = await host.Poller(Via.LongPolling, Bob(expiresIn: 30)).JoinAsync();
        Assert.Equal("bob", await host.UserOfAsync(sessionless));

        await host.Poller(Via.LongPolling, Bob(expiresIn: 60)).CallAsync(renewed.ConnectMessage(answerNow: true));
        _time.Advance(TimeSpan.FromSeconds(30));

        Assert.Equal(4001, (await lapsing.ClosedAsync()).Code);
        (await sessionless.PublishAsync("/a", "1")).AssertError("401::The token has expired");
        Assert.Equal("bob", await host.UserOfAsync(renewed));
    }

    private (string, string) Bob(int expiresIn) => ("Authorization", $"Bearer host-{_time.In(expiresIn)}");

    private Task<TestHost> StartAsync(Via via, Action<BelfryBuilder>? belfry = null, Action<WebApplication>? map = null) =>
        TestHost.StartAsync(via.Carrier(), _time, belfry: belfry, app: app =>
        {
            app.Use((context, next) =>
            {
                Claim[]? claims =
                    context.Request.Cookies.ContainsKey("session") ? [new(ClaimTypes.NameIdentifier, "ann"), new("subscribe", "orders/1")]
                    : context.Request.Headers.Authorization.ToString().Split("Bearer host-") is [_, var expiry]
                        ? [new("sub", "bob"), new("exp", expiry)]
                    : null;
                context.User = new ClaimsPrincipal(new ClaimsIdentity(claims, claims is null ? null : "host"));
                return next(context);
            });
            (map ?? (plain => plain.MapBelfry()))(app);
        });
}
