using System.Net;
using System.Net.WebSockets;
using System.Security.Claims;
using System.Text.Encodings.Web;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;

namespace Belfry.Tests.AspNetCore.Hosting;

public sealed class MappingTests
{
    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task A_prefix_moves_the_routes_and_the_application_keeps_its_own(Via via)
    {
        await using var host = await TestHost.StartAsync(via.Carrier(), app: app =>
        {
            app.MapBelfry("/realtime");
            app.MapGet("/faye", () => "The application's");
        });
        host.Mount = "/realtime/faye";

        await (await host.ClientAsync(via).JoinAsync("/a")).PublishAsync("/a", "1");

        Assert.Equal("The application's", await host.Http.GetStringAsync("/faye"));
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task Required_authorization_guards_sockets_and_polls_and_hooks_see_the_user(TransportMode carrier)
    {
        await using var host = await StartGuardedAsync(carrier);

        Assert.Equal(HttpStatusCode.Unauthorized, (await host.Poller().SendAsync("[]")).StatusCode);
        Assert.Contains("401", (await Assert.ThrowsAsync<WebSocketException>(() => host.SocketAsync())).Message);

        foreach (var via in new[] { Via.NativeSocket, Via.LongPolling })
        {
            var client = await host.ClientAsync(via, ("Authorization", "ann")).JoinAsync("/a");
            await client.PublishAsync("/a", "1");
            Assert.Equal("""{"from":"ann","user":"ann"}""", (await client.NextDeliveryAsync()).Raw("ext"));
        }
    }

    [Fact]
    public async Task A_preflight_needs_no_authorization_because_browsers_send_it_without_credentials()
    {
        await using var host = await StartGuardedAsync(TransportMode.Auto);

        using var response = await host.Http.SendAsync(new(HttpMethod.Options, "/faye")
        {
            Headers = { { "Origin", "https://app.example" }, { "Access-Control-Request-Method", "POST" } },
        });

        Assert.Equal(HttpStatusCode.OK, response.StatusCode);
        Assert.Equal(["https://app.example"], response.Headers.GetValues("Access-Control-Allow-Origin"));
    }

    [Fact]
    public async Task Mapping_without_adding_says_what_to_call()
    {
        var builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions());
        builder.WebHost.UseKestrelCore();
        await using var app = builder.Build();

        Assert.Contains("AddBelfry()", Assert.Throws<InvalidOperationException>(() => app.MapBelfry()).Message);
    }

    [Fact]
    public async Task An_option_that_cannot_work_stops_the_start_and_is_named()
    {
        var error = await Assert.ThrowsAsync<OptionsValidationException>(() => TestHost.StartAsync(options: options => options.Limits.MaxJsonDepth = 0));

        Assert.Equal("limits.maxJsonDepth must be between 1 and 900, not 0.", error.Message);
    }

    private static Task<TestHost> StartGuardedAsync(TransportMode carrier) => TestHost.StartAsync(
        carrier,
        belfry: belfry => belfry
            .OnIncoming(context =>
            {
                context.Ext["from"] = context.GetHttpContext()!.User.Identity!.Name;
                return default;
            })
            .Services.AddAuthorization().AddWebEncoders().AddAuthenticationCore(schemes => schemes.AddScheme<NameInHeader>("name", null)),
        app: app => app.MapBelfry().RequireAuthorization());

    private sealed class NameInHeader(IOptionsMonitor<AuthenticationSchemeOptions> options, ILoggerFactory loggers, UrlEncoder encoder)
        : AuthenticationHandler<AuthenticationSchemeOptions>(options, loggers, encoder)
    {
        protected override Task<AuthenticateResult> HandleAuthenticateAsync() => Task.FromResult(Request.Headers.Authorization is [{ } name]
            ? AuthenticateResult.Success(new(new(new ClaimsIdentity([new Claim(ClaimTypes.Name, name)], Scheme.Name)), Scheme.Name))
            : AuthenticateResult.NoResult());
    }
}
