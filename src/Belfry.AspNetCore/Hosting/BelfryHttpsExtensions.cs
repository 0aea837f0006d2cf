using Belfry.Transport.Listening;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;

namespace Microsoft.AspNetCore.Hosting;

/// <summary>HTTPS for a port that serves Belfry.</summary>
public static class BelfryHttpsExtensions
{
    /// <summary>
    /// Use it in place of <c>UseHttps</c>, and Belfry's event loops carry its secure WebSockets and event streams, with less
    /// processor time and memory. Browsers then open every WebSocket to this port over HTTP/1.1.
    /// </summary>
    /// <param name="listener">The port.</param>
    /// <param name="tls">The server's certificate and the like, as for <c>UseHttps</c>.</param>
    public static ListenOptions UseBelfryHttps(this ListenOptions listener, HttpsConnectionAdapterOptions tls)
    {
        ArgumentNullException.ThrowIfNull(listener);
        ArgumentNullException.ThrowIfNull(tls);
        TlsMiddleware.Install(listener, tls);
        return listener;
    }
}
