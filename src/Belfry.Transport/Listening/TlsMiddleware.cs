using System.Net;
using System.Net.Security;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;
using Belfry.Transport.Native;
using Belfry.Transport.Tls;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Transport.Listening;

/// <summary>
/// TLS whose session an event loop can take over. Kestrel's middleware ends a session with its connection, so this stands
/// in for it, with the same options, on the connections that loops serve. Handshakes run on the thread pool.
/// </summary>
internal sealed partial class TlsMiddleware(HttpsConnectionAdapterOptions options, HttpProtocols protocols, ILogger logger)
{
    private readonly SslStreamCertificateContext? _certificate = options.ServerCertificateSelector is null
        ? SslStreamCertificateContext.Create(options.ServerCertificate!, options.ServerCertificateChain)
        : null;

    /// <summary>Kestrel's middleware is added too: it checks the options, marks the port as secure, and serves all other connections.</summary>
    public static void Install(ListenOptions listener, HttpsConnectionAdapterOptions options)
    {
        // A pipeline is built from its end, so this is set before it is read.
        ConnectionDelegate? afterTls = null;
        listener.Use(kestrels =>
        {
            if (!NativeTransport.IsSupported || !CanFollow(options))
            {
                return kestrels;
            }

            var logger = listener.ApplicationServices.GetRequiredService<ILogger<TlsMiddleware>>();
            var (own, next) = (new TlsMiddleware(options, listener.Protocols, logger), afterTls!);
            return connection => connection.Features.Get<NativeConnection>() is { } native && native.IsBare(connection.Transport)
                ? own.ServeAsync(connection, native, next)
                : kestrels(connection);
        });
        listener.UseHttps(options);
        listener.Use(next => afterTls = next);
    }

    private static bool CanFollow(HttpsConnectionAdapterOptions options) =>
        options is { ClientCertificateMode: not ClientCertificateMode.DelayCertificate, TlsClientHelloBytesCallback: null }
            and ({ ServerCertificateSelector: not null } or { ServerCertificate.HasPrivateKey: true });

    private async Task ServeAsync(ConnectionContext connection, NativeConnection native, ConnectionDelegate next)
    {
        var transport = connection.Transport;
        await using var pipes = await ShakeHandsAsync(connection, native);
        if (pipes is null)
        {
            return;
        }

        try
        {
            connection.Transport = pipes;
            await next(connection);
        }
        finally
        {
            connection.Transport = transport;
        }
    }

    /// <returns>Null if the client failed, or took too long.</returns>
    private async Task<TlsPipes?> ShakeHandsAsync(ConnectionContext connection, NativeConnection native)
    {
        var records = new RecordStream(connection.Transport);
        var ssl = new SslStream(records);
        TlsPipes? pipes = null;
        try
        {
            using var timeout = TimeoutFor(connection);
            var offersHttp1 = await Http2WebSockets.ClientAlsoOffersHttp1Async(connection.Transport.Input, timeout.Token);
            var settings = SettingsFor(connection);
            await ssl.AuthenticateAsServerAsync(settings, timeout.Token);
            new TlsFeatures(ssl).AddTo(connection.Features);
            pipes = new TlsPipes(ssl, records, native.MemoryPool)
            {
                WithholdsHttp2WebSockets = offersHttp1 && protocols.HasFlag(HttpProtocols.Http1) && ssl.NegotiatedApplicationProtocol == SslApplicationProtocol.Http2,
            };

            // A second handshake would run the host's callbacks, which no loop may do.
            native.Tls = settings.AllowRenegotiation ? null : pipes;
        }
        catch (Exception error) when (error is IOException or AuthenticationException or OperationCanceledException)
        {
            LogFailure(connection.RemoteEndPoint, error);
        }
        finally
        {
            await (pipes is null ? ssl.DisposeAsync() : default);
        }

        return pipes;
    }

    // A stop ends a handshake too, or one silent client would make it take all of its time.
    private CancellationTokenSource TimeoutFor(ConnectionContext connection)
    {
        var stopping = connection.Features.Get<IConnectionLifetimeNotificationFeature>()?.ConnectionClosedRequested ?? default;
        var timeout = CancellationTokenSource.CreateLinkedTokenSource(stopping);

        // A handshake gets 10 s unless an embedding host says otherwise. On the TCP door, limits.firstMessageTimeout can only shorten that.
        // Kestrel's options give the longest time span for no timeout.
        timeout.CancelAfter(options.HandshakeTimeout.TotalMilliseconds > int.MaxValue ? Timeout.InfiniteTimeSpan : options.HandshakeTimeout);
        return timeout;
    }

    private SslServerAuthenticationOptions SettingsFor(ConnectionContext connection)
    {
        var settings = new SslServerAuthenticationOptions
        {
            ServerCertificate = _certificate is null ? null : options.ServerCertificate,
            ServerCertificateContext = _certificate,
            ServerCertificateSelectionCallback = options.ServerCertificateSelector is { } select ? Selector(select, connection) : null,
            ClientCertificateRequired = options.ClientCertificateMode != ClientCertificateMode.NoCertificate,
            RemoteCertificateValidationCallback = options.ClientCertificateMode == ClientCertificateMode.NoCertificate ? null : Accepts,
            EnabledSslProtocols = options.SslProtocols,
            CertificateRevocationCheckMode = options.CheckCertificateRevocation ? X509RevocationMode.Online : X509RevocationMode.NoCheck,
            ApplicationProtocols = [],
        };
        if (protocols.HasFlag(HttpProtocols.Http2))
        {
            settings.ApplicationProtocols.Add(SslApplicationProtocol.Http2);
        }

        if (protocols.HasFlag(HttpProtocols.Http1))
        {
            settings.ApplicationProtocols.Add(SslApplicationProtocol.Http11);
        }

        options.OnAuthenticate?.Invoke(connection, settings);
        return settings;
    }

    // The session keeps its callbacks, and must not keep all that Kestrel had for the connection with them.
    private static ServerCertificateSelectionCallback Selector(Func<ConnectionContext?, string?, X509Certificate2?> select, ConnectionContext connection)
    {
        var weak = new WeakReference<ConnectionContext>(connection);
        return (_, name) => select(weak.TryGetTarget(out var target) ? target : null, name)!;
    }

    private bool Accepts(object sender, X509Certificate? certificate, X509Chain? chain, SslPolicyErrors errors) => certificate is null
        ? options.ClientCertificateMode != ClientCertificateMode.RequireCertificate
        : options.ClientCertificateValidation?.Invoke((X509Certificate2)certificate, chain, errors) ?? errors == SslPolicyErrors.None;

    [LoggerMessage(LogLevel.Debug, "The TLS handshake with {Peer} failed or timed out.")]
    private partial void LogFailure(EndPoint? peer, Exception error);
}
