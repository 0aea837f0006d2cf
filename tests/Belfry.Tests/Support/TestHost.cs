using System.Collections.Concurrent;
using Belfry.Tests.Transport;
using Belfry.Transport.WebSockets;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.Support;

/// <summary>
/// An application with Belfry in it, on a real Kestrel and a free loopback port. Disposing it also disposes the clients
/// that it made, and fails the test if an error was logged that the test did not expect.
/// </summary>
internal sealed class TestHost : IAsyncDisposable
{
    private readonly WebApplication _app;
    private readonly ConcurrentQueue<IDisposable> _clients = new();
    private int _openRequests;

    private TestHost(WebApplication app, CapturedLogs logs) => (_app, Logs) = (app, logs);

    public CapturedLogs Logs { get; }

    public Uri Url => new(_app.Urls.Single());

    /// <summary>Where the clients that it makes speak Bayeux.</summary>
    public string Mount { get; set; } = "/faye";

    public HttpClient Http { get; } = new(new SocketsHttpHandler
    {
        UseProxy = false,
        UseCookies = false,
        AllowAutoRedirect = false,
        SslOptions = { RemoteCertificateValidationCallback = TestCertificate.IsIt },

        // Otherwise a response that a test drops is read on for a while, and its connection stays open.
        MaxResponseDrainSize = 0,
        ResponseDrainTimeout = TimeSpan.Zero,
    })
    { Timeout = Deadline.Limit };

    public IServiceProvider Services => _app.Services;

    public BelfryServer Server => Services.GetRequiredService<BelfryServer>();

    /// <summary>How many HTTP requests the server has begun and not finished.</summary>
    public int OpenRequests => Volatile.Read(ref _openRequests);

    public int OpenSockets => Services.GetRequiredService<WebSocketHost>().Count;

    /// <param name="carrier">What carries WebSockets.</param>
    /// <param name="time">Drives every deadline. A jump would leave no time to answer a ping, so with it pings are a day apart.</param>
    /// <param name="options">Runs after the host's own settings.</param>
    /// <param name="belfry">Adds hooks and services.</param>
    /// <param name="app">Adds middleware and routes, in place of a plain <c>MapBelfry()</c>.</param>
    /// <param name="open">Whether to open it to everyone.</param>
    public static async Task<TestHost> StartAsync(
        TransportMode carrier = TransportMode.Auto, FakeTimeProvider? time = null, Action<BelfryOptions>? options = null,
        Action<BelfryBuilder>? belfry = null, Action<WebApplication>? app = null, bool open = true)
    {
        var logs = new CapturedLogs();
        var builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions());
        builder.WebHost.UseKestrelCore().UseUrls("http://127.0.0.1:0");
        builder.Logging.AddProvider(logs).AddFilter("Microsoft", LogLevel.Warning);
        builder.Services.AddRouting().AddSingleton(time ?? TimeProvider.System);
        var added = builder.Services.AddBelfry(settings =>
        {
            (settings.Transport, settings.EventLoops, settings.ShutdownTimeout) = (carrier, 3, Deadline.Limit);
            settings.WebSocket.PingInterval = time is null ? settings.WebSocket.PingInterval : TimeSpan.FromDays(1);
            options?.Invoke(settings);
        });
        added = open ? added.OpenToEveryone() : added;
        belfry?.Invoke(added);

        var host = new TestHost(builder.Build(), logs);
        host._app.Use(async (context, next) =>
        {
            Interlocked.Increment(ref host._openRequests);
            try
            {
                await next(context);
            }
            finally
            {
                Interlocked.Decrement(ref host._openRequests);
            }
        });
        (app ?? (plain => plain.MapBelfry()))(host._app);
        await host._app.StartAsync().InTime();
        host.Http.BaseAddress = host.Url;
        return host;
    }

    /// <summary>An open socket that has said nothing yet.</summary>
    public async Task<BayeuxSocketClient> SocketAsync(params (string Name, string Value)[] headers)
    {
        var client = Own(new BayeuxSocketClient());
        await client.OpenAsync(new Uri($"ws://{Url.Authority}{Mount}"), headers);
        return client;
    }

    public BayeuxHttpClient Poller(Via via = Via.LongPolling, params (string Name, string Value)[] headers) => new(this, via, headers);

    /// <summary>A client that has said nothing yet.</summary>
    public async Task<BayeuxClient> ClientAsync(Via via, params (string Name, string Value)[] headers) =>
        via is Via.NativeSocket or Via.PortableSocket ? await SocketAsync(headers) : Poller(via, headers);

    /// <summary>Disposes it before the server stops, which would otherwise wait for it.</summary>
    public T Own<T>(T client)
        where T : IDisposable
    {
        _clients.Enqueue(client);
        return client;
    }

    public Task StopAsync() => _app.StopAsync().InTime();

    public async ValueTask DisposeAsync()
    {
        foreach (var client in _clients)
        {
            client.Dispose();
        }

        Http.Dispose();
        await StopAsync();
        await _app.DisposeAsync().InTime();
        Assert.True(!Logs.UnexpectedErrors.Any(), string.Join('\n', Logs.UnexpectedErrors));
    }
}
