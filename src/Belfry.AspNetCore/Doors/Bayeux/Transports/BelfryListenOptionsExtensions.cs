using Belfry;
using Belfry.Access;
using Belfry.Bayeux;
using Belfry.Transport.Listening;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using Microsoft.Extensions.Options;

namespace Microsoft.AspNetCore.Hosting;

/// <summary>
/// Gives one of Kestrel's ports to Bayeux over TCP, for programs. No HTTP is served there, so neither middleware nor the
/// authorization of <c>MapBelfry()</c> applies: tokens, certificates, rules and hooks do.
/// </summary>
public static class BelfryListenOptionsExtensions
{
    /// <summary>Serves <c>tcp://</c> on this port.</summary>
    public static ListenOptions UseBelfryTcp(this ListenOptions listener) => Use(listener, null);

    /// <summary>Serves <c>tls://</c> on this port.</summary>
    /// <param name="listener">The port.</param>
    /// <param name="tls">
    /// The server's certificate and the like, for this port alone. <see cref="TcpOptions.ClientCertificates"/>, if set,
    /// replaces what it says of clients' certificates.
    /// </param>
    public static ListenOptions UseBelfryTls(this ListenOptions listener, HttpsConnectionAdapterOptions tls)
    {
        ArgumentNullException.ThrowIfNull(tls);
        return Use(listener, tls);
    }

    private static ListenOptions Use(ListenOptions listener, HttpsConnectionAdapterOptions? tls)
    {
        ArgumentNullException.ThrowIfNull(listener);
        var services = listener.ApplicationServices;
        var door = services.GetService<TcpEndpoint>()
            ?? throw new InvalidOperationException("Call builder.Services.AddBelfry() to use a port for Belfry.");

        // Keeps Kestrel from opening a QUIC port beside it.
        listener.Protocols = HttpProtocols.Http1;
        listener.Use(next => connection => door.AdmitAsync(connection, next, isTls: tls is not null));
        if (tls is not null)
        {
            TlsMiddleware.Install(listener, Prepare(tls, services.GetRequiredService<IOptions<BelfryOptions>>().Value));
        }

        listener.Run(door.ServeAsync);
        return listener;
    }

    private static HttpsConnectionAdapterOptions Prepare(HttpsConnectionAdapterOptions tls, BelfryOptions options)
    {
        ClientAuthority? authority = null;
        if (options.Tcp.ClientCertificates is { } clients)
        {
            authority = new ClientAuthority(clients.Authority);
            tls.ClientCertificateMode = clients.Required ? ClientCertificateMode.RequireCertificate : ClientCertificateMode.AllowCertificate;
            tls.ClientCertificateValidation = null;
        }

        var hostsOwn = tls.OnAuthenticate;
        tls.HandshakeTimeout = TimeSpan.FromTicks(Math.Min(tls.HandshakeTimeout.Ticks, options.Limits.FirstMessageTimeout.Ticks));
        tls.OnAuthenticate = (connection, ssl) =>
        {
            // Kestrel would offer HTTP by ALPN.
            ssl.ApplicationProtocols = null;
            hostsOwn?.Invoke(connection, ssl);
            ssl.CertificateChainPolicy = authority?.NewPolicy() ?? ssl.CertificateChainPolicy;
        };
        return tls;
    }
}
