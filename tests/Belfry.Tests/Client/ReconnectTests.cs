using Belfry.Client;
using Belfry.Sessions;
using Belfry.Tests.Core.Access;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.Client;

public sealed class ReconnectTests
{
    public static TheoryData<ClientTransport> Transports => Clients.AllTransports;

    [Fact]
    public void Delays_double_up_to_the_cap_and_all_have_jitter()
    {
        var options = new BelfryClientOptions();
        foreach (var (failures, most) in new[] { (1, 250), (2, 500), (6, 8000), (7, 15_000), (100_000, 15_000) })
        {
            var delays = Enumerable.Range(0, 100).Select(_ => options.RetryDelay(failures).TotalMilliseconds).ToList();
            Assert.All(delays, delay => Assert.InRange(delay, most / 2, most));
            Assert.True(delays.Max() - delays.Min() > most / 4);
        }
    }

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task The_first_attempt_is_retried_and_a_limit_ends_all_in_one_clear_exception(ClientTransport transport)
    {
        await using var host = await Clients.StartHostAsync(belfry: transport.Door());
        using var proxy = new CuttingProxy(host.Url) { IsDown = true };
        await using var limited = Clients.To(proxy.Url, transport, options => options.MaxAttempts = 3);
        await using var patient = Clients.To(proxy.Url, transport);
        var waiting = patient.PublishAsync("/plain/a", 1);

        var changes = await limited.WatchStateAsync().ToListAsync().InTime();
        var error = await Assert.ThrowsAsync<ConnectionException>(() => limited.PublishAsync("/plain/a", 1).InTime());
        proxy.IsDown = false;

        Assert.Equal([ClientState.Connecting, ClientState.Connecting, ClientState.Connecting, ClientState.Closed],
            changes.Select(change => change.State));
        Assert.StartsWith($"Could not connect to {proxy.Url.Authority} in 3 attempts. ", error.Message);
        Assert.Same(error, await Assert.ThrowsAsync<ConnectionException>(() => limited.ReadAsync("/plain/a")));
        await waiting.InTime();
    }

    [Fact]
    public async Task A_blocked_WebSocket_falls_back_to_polling()
    {
        await using var host = await Clients.StartHostAsync(app: app =>
        {
            app.Use((context, next) => context.Request.Headers.Upgrade.Count == 0
                ? next(context)
                : Task.FromResult(context.Response.StatusCode = 403));
            app.MapBelfry();
        });
        await using var client = Clients.To(host.Url);

        var reader = await client.ReadAsync("/plain/a");
        await client.PublishAsync("/plain/a", 1).InTime();

        await reader.ExpectRangeAsync(1, 1);
        Assert.Equal((ClientTransport.LongPolling, 200), (client.Transport, client.Handshake?.Status));
    }

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task A_client_that_is_sent_away_does_not_come_back(ClientTransport transport)
    {
        await using var host = await Clients.StartHostAsync(belfry: transport.Door());
        await using var client = Clients.To(host.Url, transport, options => options.Token = TestTokens.For("ann"));
        var reader = await client.ReadAsync("/members");
        await client.PublishAsync("/members", 1).InTime();
        await reader.ExpectRangeAsync(1, 1);

        host.Services.GetRequiredService<SessionRegistry>().Sessions.Single(session => session.UserId == "ann").Close(SessionEnd.Disconnected);

        Assert.Contains("The server ended the session", (await Assert.ThrowsAsync<ConnectionException>(reader.NextAsync)).Message);
        Assert.Equal(ClientState.Closed, client.State);
    }

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task A_bad_token_is_final_and_is_never_logged(ClientTransport transport)
    {
        using var logs = new CapturedLogs();
        var token = TestTokens.Sign(new { sub = "ann" }, "another key"u8.ToArray());
        await using var host = await Clients.StartHostAsync(belfry: transport.Door());
        await using var client = Clients.To(host.Url, transport, options => (options.Token, options.Logger) = (token, logs));

        var error = await Assert.ThrowsAsync<ConnectionException>(() => client.ConnectAsync().InTime());

        Assert.Contains("is not signed with a known key", error.Message);
        Assert.DoesNotContain(token, Assert.Single(logs.Entries).Message + error);
    }

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task A_token_is_renewed_in_time_on_the_same_session(ClientTransport transport)
    {
        var time = new FakeTimeProvider(DateTimeOffset.UtcNow);
        await using var host = await Clients.StartHostAsync(belfry: transport.Door(), time: time);
        await using var client = Clients.To(host.Url, transport, options =>
            (options.TimeProvider, options.TokenProvider) =
                (time, _ => Task.FromResult(TestTokens.Sign(new { sub = "ann", exp = time.In(10) }))));
        var reader = await client.ReadAsync("/members");
        await client.ConnectAsync().InTime();
        var session = host.Services.GetRequiredService<SessionRegistry>().Sessions.Single(session => session.UserId == "ann");

        time.Advance(TimeSpan.FromSeconds(8.5));
        await Deadline.UntilAsync(() => session.Identity!.ExpiresAt > time.GetUtcNow().AddSeconds(5));
        time.Advance(TimeSpan.FromSeconds(3));
        await client.PublishAsync("/members", 1).InTime();

        await reader.ExpectRangeAsync(1, 1);
        Assert.Null(session.End);
    }

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task After_its_token_has_expired_a_client_comes_back_with_a_new_one(ClientTransport transport)
    {
        var time = new FakeTimeProvider(DateTimeOffset.UtcNow.AddDays(1));
        var asked = 0;
        await using var host = await Clients.StartHostAsync(belfry: transport.Door(), time: time);
        await using var client = Clients.To(host.Url, transport, options => options.TokenProvider = _ =>
            ++asked == 2 ? throw new IOException(
                "The account service is down") : Task.FromResult(TestTokens.Sign(new { sub = "ann", exp = time.In(10) })));
        var reader = await client.ReadAsync("/kept/a");

        time.Advance(TimeSpan.FromSeconds(11));
        await Task.WhenAll(client.PublishAsync("/members", 1), host.Server.PublishRangeAsync("/kept/a", 0, 2)).InTime();

        await reader.ExpectRangeAsync(0, 2);
        Assert.Equal(3, asked);
    }

    [Theory]
    [InlineData(ClientTransport.WebSocket)]
    [InlineData(ClientTransport.Tcp)]
    public async Task A_link_that_has_gone_silent_is_found_out_by_pings(ClientTransport transport)
    {
        await using var host = await Clients.StartHostAsync(belfry: transport.Door());
        using var proxy = new CuttingProxy(host.Url);
        await using var client =
            Clients.To(proxy.Url, transport, options => options.PingInterval = options.PingTimeout = TimeSpan.FromMilliseconds(100));
        await client.ConnectAsync().InTime();

        proxy.IsDeaf = true;

        await Deadline.UntilAsync(() => client.State == ClientState.Reconnecting);
    }

    [Fact]
    public async Task The_container_makes_one_client_with_its_logging_and_disposes_it()
    {
        using var logs = new CapturedLogs();
        await using var host = await Clients.StartHostAsync();
        var services = new ServiceCollection().AddLogging(logging => logging.AddProvider(logs))
            .AddBelfryClient(host.Url.ToString(), options => options.Headers["Authorization"] = $"Bearer {Guarded.ApiKey}")
                .BuildServiceProvider();
        var client = services.GetRequiredService<BelfryClient>();

        await client.PublishAsync("/closed", 1).InTime();
        await services.DisposeAsync().InTime();

        Assert.Equal(ClientState.Closed, client.State);
        Assert.Equal($"Connected to {host.Url.Authority}", Assert.Single(logs.Entries).Message);
    }

    [Theory]
    [InlineData("localhost:9292", "must start with")]
    [InlineData("no url", "whole one")]
    [InlineData("tcp://localhost", "must have a port")]
    public void A_bad_URL_is_named_at_once(string url, string complaint) =>
        Assert.Contains(complaint, Assert.Throws<ArgumentException>(() => new BelfryClient(url)).Message);
}
