using Belfry.Client;
using Belfry.Sessions;
using Belfry.Tests.Core.Access;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.Client;

/// <summary>The application's own code fails or never returns, and the client goes on.</summary>
public sealed class CallbackTests : IDisposable
{
    private readonly FakeTimeProvider _time = new(DateTimeOffset.UtcNow);
    private readonly TaskCompletionSource _stuck = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource<string> _released = new();

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_token_provider_that_is_stuck_is_asked_again_and_its_late_answer_is_ignored(bool blocks)
    {
        await using var host = await Clients.StartHostAsync();
        await using var client = Clients.To(host.Url, configure: options => (options.TimeProvider, options.TokenProvider) =
            (_time, _ => _stuck.Task.IsCompleted ? Task.FromResult(TestTokens.For("ann")) : Stick(blocks)));
        var failure = client.WatchStateAsync().Select(change => change.Error).OfType<ConnectionException>().FirstAsync(1);

        await PassWhileStuckAsync(TimeSpan.FromSeconds(10));
        Assert.Equal("The token provider took longer than 10 s", (await failure)[0].Message);
        _released.SetResult(TestTokens.For("bob"));
        _time.Advance(TimeSpan.FromSeconds(1));
        await client.ConnectAsync().InTime();

        Assert.Equal("ann", Assert.Single(UsersOf(host)));
    }

    [Fact]
    public async Task A_token_provider_that_blocks_does_not_hold_up_disposal()
    {
        var client = Clients.To(new("http://127.0.0.1:1"), configure: options => options.TokenProvider = _ => Stick(blocks: true));
        _ = client.ConnectAsync();
        await _stuck.Task.InTime();

        await client.DisposeAsync().InTime();

        Assert.Equal(ClientState.Closed, client.State);
    }

    [Fact]
    public async Task Without_a_token_the_session_is_anonymous_and_the_next_one_asks_again()
    {
        var token = "";
        await using var host = await Clients.StartHostAsync();
        using var proxy = new CuttingProxy(host.Url);
        await using var client = Clients.To(proxy.Url, configure: options => options.TokenProvider = _ => Task.FromResult(token));
        await client.PublishAsync("/plain/a", 1).InTime();

        token = TestTokens.For("ann");
        await (await proxy.OutageAsync(client)).DisposeAsync();

        await client.PublishAsync("/members", 1).InTime();
        Assert.Equal("ann", Assert.Single(UsersOf(host)));
    }

    [Fact]
    public async Task A_client_that_is_refused_for_having_no_token_waits_for_one()
    {
        var asked = 0;
        await using var host = await Clients.StartHostAsync(app: app =>
        {
            app.Use((context, next) =>
                context.Request.Headers.Authorization.Count > 0 ? next(context) : Task.FromResult(context.Response.StatusCode = 401));
            app.MapBelfry();
        });
        await using var client = Clients.To(host.Url, configure: options =>
            options.TokenProvider = _ => Task.FromResult(++asked < 3 ? "" : TestTokens.For("ann")));

        await client.ConnectAsync().InTime();

        Assert.Equal("ann", Assert.Single(UsersOf(host)));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task An_outgoing_extension_that_is_stuck_fails_only_its_message(bool blocks)
    {
        await using var host = await Clients.StartHostAsync();
        await using var client = WithExtension(host, new() { Outgoing = message => (int?)message["data"] == 1 ? Stick(blocks) : Task.CompletedTask });
        var reader = await client.ReadAsync("/plain/a");
        Task[] publishes = [client.PublishAsync("/plain/a", 1), client.PublishAsync("/plain/a", 2)];

        await PassWhileStuckAsync(TimeSpan.FromSeconds(30));

        Assert.Contains("An extension failed", (await Assert.ThrowsAsync<RefusedException>(() => publishes[0].InTime())).Message);
        await reader.ExpectRangeAsync(2, 1);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task An_incoming_extension_that_is_stuck_is_passed_over(bool blocks)
    {
        await using var host = await Clients.StartHostAsync();
        await using var client = WithExtension(host, new() { Incoming = message => (int?)message["data"] == 1 ? Stick(blocks) : Task.CompletedTask });
        var reader = await client.ReadAsync("/plain/a");
        await host.Server.PublishRangeAsync("/plain/a", 1, 2);

        await PassWhileStuckAsync(TimeSpan.FromSeconds(30));

        await reader.ExpectRangeAsync(1, 2);
    }

    [Fact]
    public async Task An_extension_that_throws_on_a_handshake_or_a_resubscribe_does_not_end_either()
    {
        var (handshakes, subscribes) = (0, 0);
        await using var host = await Clients.StartHostAsync();
        using var proxy = new CuttingProxy(host.Url);
        await using var client = Clients.To(proxy.Url, configure: options => options.Extensions.Add(new Interceptor
        {
            Outgoing = message => (string?)message["channel"] switch
            {
                "/meta/handshake" when ++handshakes == 1 => throw new IOException("Not yet"),
                "/meta/subscribe" when ++subscribes == 2 => throw new IOException("Not now"),
                _ => Task.CompletedTask,
            },
        }));
        var reader = await client.ReadAsync("/kept/a");

        await using (await proxy.OutageAsync(client))
        {
            await host.Server.PublishAsync("/kept/a", 1);
        }

        await reader.ExpectRangeAsync(1, 1);
    }

    [Fact]
    public async Task A_greeting_that_blocks_costs_one_attempt()
    {
        await using var host = await Clients.StartHostAsync();
        await using var feed = new WebSocketFeed(new Uri(host.Url, "faye"), Clients.Quick(new WebSocketFeedOptions
        {
            TimeProvider = _time,
            Greeting = () => [new(_stuck.Task.IsCompleted ? "[]" : Stick(blocks: true).Result)],
        }));
        var failure = feed.WatchStateAsync().Select(change => change.Error).OfType<ConnectionException>().FirstAsync(1);

        await PassWhileStuckAsync(TimeSpan.FromSeconds(10));
        Assert.Equal("The greeting took longer than 10 s", (await failure)[0].Message);
        _time.Advance(TimeSpan.FromSeconds(1));

        Assert.Equal("[]", (await feed.FirstAsync(1))[0].Text);
    }

    [Fact]
    public async Task An_authorization_that_blocks_costs_one_request()
    {
        await using var host = await Clients.StartHostAsync();
        var authorization = new EpcpAuthorization(_ => _stuck.Task.IsCompleted ? Task.FromResult($"Bearer {Guarded.ApiKey}") : Stick(blocks: true));
        var publisher = new EpcpPublisher(new EpcpPublisherOptions { TimeProvider = _time }, new EpcpEndpoint(host.Url, authorization));
        var first = publisher.PublishAsync(new EpcpItem("plain/a", EpcpFormat.Json(1)));

        await PassWhileStuckAsync(TimeSpan.FromSeconds(10));

        Assert.Contains("took longer than 10 s", (await first.InTime())[0].Error!.Message);
        Assert.True((await publisher.PublishAsync(new EpcpItem("plain/a", EpcpFormat.Json(2))).InTime())[0].Succeeded);
        await publisher.DisposeAsync().InTime();
    }

    public void Dispose() => _released.TrySetResult("");

    private static IEnumerable<string> UsersOf(TestHost host) =>
        host.Services.GetRequiredService<SessionRegistry>().Sessions.Select(session => session.UserId).OfType<string>();

    private BelfryClient WithExtension(TestHost host, Interceptor extension) => Clients.To(host.Url, configure: options =>
    {
        options.TimeProvider = _time;
        options.Extensions.Add(extension);
    });

    /// <summary>Takes until the test ends, whatever its cancellation token says. It outlasts the test's deadlines.</summary>
    private Task<string> Stick(bool blocks)
    {
        _stuck.SetResult();
        return blocks && !_released.Task.Wait(3 * Deadline.Limit) ? throw new TimeoutException() : _released.Task;
    }

    private async Task PassWhileStuckAsync(TimeSpan limit)
    {
        await _stuck.Task.InTime();
        _time.Advance(limit);
    }
}
