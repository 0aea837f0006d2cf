using System.Security.Claims;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Authorization;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.AspNetCore.Rpc;

public sealed class CallerTests
{
    private static readonly string[] s_methods = ["admin", "anyone", "attribute", "default", "server", "token", "users"];

    [Theory]
    [InlineData(false, null, "anyone")]
    [InlineData(true, null, "anyone default")]
    [InlineData(false, """{"sub":"u1"}""", "anyone default users")]
    [InlineData(false, """{"publish":["/service/rpc/*"]}""", "anyone token")]
    [InlineData(false, """{"sub":"u1","roles":["admin"],"plan":"paid"}""", "admin anyone attribute default users")]
    public async Task A_caller_may_call_exactly_what_the_listing_shows_it(bool open, string? claims, string expected)
    {
        await using var host = await StartAsync(open);
        var client = await host.SignInAsync(claims is null ? null : TestTokens.Sign(claims));

        var listed = Wire.Parse(await client.ResultAsync("")).EnumerateArray().Select(method => method.Text("name")).ToList();

        Assert.Equal(expected.Split(' '), listed);
        foreach (var method in s_methods)
        {
            var reply = await client.InvokeAsync(method);
            Assert.Equal(listed.Contains(method) ? null : claims is null ? "401" : "403", reply.Text("error")?[..3]);
        }
    }

    [Fact]
    public async Task Channel_rules_close_a_method_by_default_and_never_open_one()
    {
        await using var host = await StartAsync(open: true, new ChannelRule { Match = "/**", Publish = AllowedTo.Anyone });

        (await (await host.SignInAsync(null)).InvokeAsync("default")).AssertError("401:default:The method needs a signed-in caller");
        (await (await host.SignInAsync(null, Via.LongPolling, ("Authorization", "Bearer the-api-key"))).InvokeAsync("server")).AssertSuccess();
    }

    [Fact]
    public async Task A_method_knows_the_user_whom_the_host_signed_in()
    {
        await using var host = await Calling.HostAsync(app =>
        {
            app.Use((context, next) =>
            {
                context.User = new(new ClaimsIdentity([new("sub", "u1"), new("team", "red")], "test"));
                return next(context);
            });
            app.MapRpc("whoami", (RpcContext call, ClaimsPrincipal user) => $"{call.UserId} {user.FindFirstValue("team")}");
        });

        Assert.Equal("\"u1 red\"", await (await host.SocketAsync().JoinAsync()).ResultAsync("whoami"));
    }

    [Fact]
    public async Task The_listing_has_descriptions_and_schemas()
    {
        await using var host = await Calling.HostAsync(
            app => app.MapRpc("one", () => 1).WithDescription("Gives 1").WithSchema("""{"type":"null"}"""));

        Wire.Parse(await (await host.Poller().JoinAsync()).ResultAsync(""))
            .AssertIs("""[{"name":"one","description":"Gives 1","schema":{"type":"null"}}]""");
    }

    private static Task<TestHost> StartAsync(bool open, params ChannelRule[] rules) => Calling.HostAsync(
        app =>
        {
            app.MapRpc("default", () => 1);
            app.MapRpc("anyone", () => 1).Allow(AllowedTo.Anyone);
            app.MapRpc("users", () => 1).Allow(AllowedTo.Users);
            app.MapRpc("token", () => 1).Allow(AllowedTo.Token);
            app.MapRpc("server", () => 1).Allow(AllowedTo.Server);
            app.MapRpc("admin", () => 1).RequireAuthorization("paid").RequireAuthorization(policy => policy.RequireRole("admin"));
            app.MapRpc("attribute", [Authorize(Roles = "admin")] () => 1);
        },
        options => (options.Tokens.Secret, options.ApiKey, options.Channels) = (TestTokens.Secret, "the-api-key", rules),
        belfry => belfry.Services.AddAuthorization(policies => policies.AddPolicy("paid", policy => policy.RequireClaim("plan", "paid"))),
        open: open);
}
