using System.Net;
using Belfry.Client;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.Client;

/// <summary>Clients that retry quickly, and the host that most of their tests use.</summary>
internal static class Clients
{
    public static TheoryData<ClientTransport> HttpTransports => [ClientTransport.WebSocket, ClientTransport.LongPolling];

    public static TheoryData<ClientTransport> AllTransports => [ClientTransport.WebSocket, ClientTransport.LongPolling, ClientTransport.Tcp];

    public static BelfryClient To(Uri url, ClientTransport transport = ClientTransport.Auto, Action<BelfryClientOptions>? configure = null)
    {
        var options = Quick(new BelfryClientOptions { Transport = transport });
        configure?.Invoke(options);
        var scheme = transport != ClientTransport.Tcp ? url.Scheme : url.Scheme == "https" ? "tls" : "tcp";
        return new BelfryClient(new UriBuilder(url) { Scheme = scheme }.Uri, options);
    }

    public static T Quick<T>(T options)
        where T : ReconnectingOptions
    {
        (options.MinRetryDelay, options.MaxRetryDelay) = (TimeSpan.FromMilliseconds(2), TimeSpan.FromMilliseconds(20));
        return options;
    }

    /// <summary>
    /// Under /kept there is history, under /rooms presence, under /plain neither; /members needs a user, and the rest is
    /// closed.
    /// </summary>
    public static Task<TestHost> StartHostAsync(
        Action<BelfryOptions>? options = null, Action<BelfryBuilder>? belfry = null, Action<WebApplication>? app = null,
        FakeTimeProvider? time = null) =>
        TestHost.StartAsync(time: time, belfry: belfry, app: app, options: settings =>
        {
            (settings.Tokens.Secret, settings.ApiKey) = (TestTokens.Secret, Core.Access.Guarded.ApiKey);
            settings.Channels =
            [
                Open("/kept/short", new() { Count = 2 }),
                Open("/kept/**", new() { Count = 20_000 }),
                Open("/plain/**"),
                Open("/rooms/*", presence: true),
                Core.Access.Guarded.Rule("/members", AllowedTo.Users, AllowedTo.Users),
            ];
            options?.Invoke(settings);
        });

    /// <summary>Makes the host's one port the TCP door, if that is the transport.</summary>
    public static Action<BelfryBuilder>? Door(this ClientTransport transport) =>
        transport == ClientTransport.Tcp ? Listening(port => port.UseBelfryTcp()) : null;

    public static Action<BelfryBuilder> Listening(Action<ListenOptions> configure) =>
        belfry => belfry.Services.Configure<KestrelServerOptions>(kestrel => kestrel.Listen(IPAddress.Loopback, 0, configure));

    /// <summary>Takes the link down and waits until the client has noticed. Disposing the result lets it come back.</summary>
    public static async Task<IAsyncDisposable> OutageAsync(this CuttingProxy proxy, BelfryClient client)
    {
        await client.ConnectAsync().InTime();
        proxy.IsDown = true;
        proxy.Cut();
        await Deadline.UntilAsync(() => client.State == ClientState.Reconnecting);
        return new Outage(proxy, client);
    }

    public static async Task PublishRangeAsync(this BelfryServer server, string channel, int from, int count)
    {
        foreach (var number in Enumerable.Range(from, count))
        {
            await server.PublishAsync(channel, number);
        }
    }

    /// <summary>The next numbers, none of which may follow a gap.</summary>
    public static async Task ExpectRangeAsync(this IAsyncEnumerator<ClientMessage<int>> reader, int from, int count)
    {
        foreach (var number in Enumerable.Range(from, count))
        {
            var message = await reader.NextAsync();
            Assert.Equal((number, false), (message.Data, message.FollowsGap));
        }
    }

    public static async Task<IAsyncEnumerator<ClientMessage<int>>> ReadAsync(
        this BelfryClient client, string channel, ClientSubscriptionOptions? options = null) =>
        (await client.SubscribeAsync<int>(channel, options).InTime()).GetAsyncEnumerator();

    private static ChannelRule Open(string match, HistoryOptions? history = null, bool presence = false) =>
        new() { Match = match, Subscribe = AllowedTo.Anyone, Publish = AllowedTo.Anyone, History = history, Presence = presence };

    private sealed class Outage(CuttingProxy proxy, BelfryClient client) : IAsyncDisposable
    {
        public async ValueTask DisposeAsync()
        {
            proxy.IsDown = false;
            await client.ConnectAsync().InTime();
        }
    }
}
