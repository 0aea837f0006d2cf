using System.Net;
using System.Net.Security;
using System.Threading.Channels;
using Belfry.Transport.Native;
using Belfry.Transport.WebSockets;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.Transport;

/// <summary>
/// Kestrel on a loopback port, with an <see cref="EchoHandler"/> for each WebSocket. Disposing of it fails the test if it
/// has logged an error that the test did not take.
/// </summary>
internal sealed class EchoServer(TransportMode transport) : IAsyncDisposable
{
    public const int Loops = 3;

    private readonly Channel<EchoHandler> _handlers = Channel.CreateUnbounded<EchoHandler>();
    private WebApplication? _app;
    private ListenOptions? _listener;

    public Action<BelfryOptions>? Options { get; set; }

    /// <summary>Runs before Belfry is added.</summary>
    public Action<IServiceCollection>? Services { get; set; }

    public Action<ListenOptions>? Listener { get; set; }

    /// <summary>Whether the port and its clients speak TLS.</summary>
    public bool UsesTls { get; set; }

    public HttpsConnectionAdapterOptions Tls { get; } = new() { ServerCertificate = TestCertificate.Instance };

    /// <summary>How its clients shake hands.</summary>
    public SslClientAuthenticationOptions ClientTls { get; } = new()
    {
        TargetHost = "localhost",
        RemoteCertificateValidationCallback = TestCertificate.IsIt,

        // The process has one cache of sessions, so a test would resume another's.
        AllowTlsResume = false,
    };

    public Action<EchoHandler>? Handler { get; set; }

    /// <summary>Holds a WebSocket's request up before its 101.</summary>
    public Func<HttpContext, Task>? BeforeUpgrade { get; set; }

    /// <summary>Holds it up between its 101 and its carrier.</summary>
    public Func<Task>? AfterUpgrade { get; set; }

    /// <summary>Answers what is not a WebSocket. By default it sends back the path.</summary>
    public RequestDelegate Http { get; set; } = context => AnswerAsync(context, context.Request.Path);

    /// <summary>Whether requests must come through the event loops.</summary>
    public bool ExpectsNativeRequests { get; set; } = transport == TransportMode.Auto;

    /// <summary>Whether WebSockets must be on the native carrier.</summary>
    public bool ExpectsNativeSockets { get; set; } = transport == TransportMode.Auto;

    /// <summary>Where to listen, and once started, where it does.</summary>
    public IPEndPoint EndPoint { get; set; } = new(IPAddress.Loopback, 0);

    public FakeTimeProvider Time { get; } = new();

    public ErrorLog Errors { get; } = new();

    public WebSocketHost Sockets => _app!.Services.GetRequiredService<WebSocketHost>();

    public static Task AnswerAsync(HttpContext context, string text)
    {
        context.Response.ContentLength = text.Length;
        return context.Response.WriteAsync(text);
    }

    public async Task StartAsync()
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.Logging.AddProvider(Errors).AddFilter("Microsoft", LogLevel.Error);
        builder.WebHost.UseKestrel(kestrel => kestrel.Listen(EndPoint, listener =>
        {
            _listener = listener;
            Listener?.Invoke(listener);
            _ = UsesTls ? listener.UseBelfryHttps(Tls) : listener;
        }));
        Services?.Invoke(builder.Services);
        builder.Services.AddSingleton<TimeProvider>(Time).AddBelfry(options =>
        {
            (options.Transport, options.EventLoops) = (transport, Loops);
            Options?.Invoke(options);
        });

        _app = builder.Build();
        _app.Run(ServeAsync);
        await _app.StartAsync().InTime();
        EndPoint = _listener!.IPEndPoint!;
    }

    /// <summary>Opens a WebSocket, starting the server if need be.</summary>
    public async Task<(RawWebSocket Client, EchoHandler Handler)> OpenAsync(params string[] headers)
    {
        var client = await ConnectAsync();
        await client.UpgradeAsync("/", headers);
        return (client, await NextHandlerAsync());
    }

    /// <summary>Opens a TCP connection, starting the server if need be.</summary>
    public async Task<RawWebSocket> ConnectAsync()
    {
        await (_app is null ? StartAsync() : Task.CompletedTask);
        var client = await RawWebSocket.ConnectAsync(EndPoint);
        await (UsesTls ? client.SecureAsync(ClientTls) : Task.CompletedTask);
        return client;
    }

    /// <summary>Waits for the next WebSocket to open, and checks that it is on the intended carrier.</summary>
    public async Task<EchoHandler> NextHandlerAsync()
    {
        var handler = await _handlers.Reader.ReadAsync().InTime();
        await handler.Opened.Task.InTime();
        Assert.Equal(ExpectsNativeSockets ? "NativeWebSocket" : "PortableWebSocket", handler.Socket.GetType().Name);
        return handler;
    }

    public Task StopAsync() => _app!.StopAsync().InTime();

    public async ValueTask DisposeAsync()
    {
        if (Interlocked.Exchange(ref _app, null) is { } app)
        {
            // Already out of time, so that it does not wait for clients that a test has left open.
            await app.StopAsync(new CancellationToken(canceled: true)).InTime();
            await app.DisposeAsync().InTime();
        }

        Assert.Empty(Errors.Untaken);
    }

    private async Task ServeAsync(HttpContext context)
    {
        Assert.Equal(ExpectsNativeRequests, context.Features.Get<NativeConnection>() is not null);
        if (!WebSocketUpgrade.IsRequested(context))
        {
            await Http(context);
            return;
        }

        await (BeforeUpgrade?.Invoke(context) ?? Task.CompletedTask);
        if (AfterUpgrade is { } pause)
        {
            context.Features.Set<IHttpUpgradeFeature>(new PausingUpgrade(context.Features.GetRequiredFeature<IHttpUpgradeFeature>(), pause));
        }

        var handler = new EchoHandler();
        Handler?.Invoke(handler);
        _handlers.Writer.TryWrite(handler);
        var sockets = context.RequestServices.GetRequiredService<WebSocketHost>();
        await WebSocketUpgrade.AcceptAsync(context, sockets, handler, WebSocketUpgrade.OfferedSubprotocols(context).FirstOrDefault());
    }

    private sealed class PausingUpgrade(IHttpUpgradeFeature inner, Func<Task> pause) : IHttpUpgradeFeature
    {
        public bool IsUpgradableRequest => inner.IsUpgradableRequest;

        public async Task<Stream> UpgradeAsync()
        {
            var stream = await inner.UpgradeAsync();
            await pause();
            return stream;
        }
    }
}
