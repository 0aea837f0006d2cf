using System.Net;
using System.Security.Cryptography.X509Certificates;

namespace Belfry.Client;

/// <summary>How a server is reached. Options must not be changed once they are in use.</summary>
public abstract class NetworkOptions
{
    private protected NetworkOptions()
    {
    }

    /// <summary>The HTTP proxy, with its credentials. By default HTTP uses the system's, and <c>tcp://</c> and <c>tls://</c> none.</summary>
    public IWebProxy? Proxy { get; set; }

    /// <summary>If it holds any, the server's certificate must come from one of these instead of from the system's authorities.</summary>
    public X509Certificate2Collection TrustedAuthorities { get; } = [];

    /// <summary>A certificate, with its private key, to show to the server.</summary>
    public X509Certificate2? ClientCertificate { get; set; }

    /// <summary>The name to send in SNI and <c>Host</c>, and to expect in the certificate, if it is not the URL's.</summary>
    public string? ServerName { get; set; }

    /// <summary>The address of this machine to connect from.</summary>
    public IPAddress? LocalAddress { get; set; }

    /// <summary>Headers for every HTTP request and WebSocket upgrade.</summary>
    public IDictionary<string, string> Headers { get; } = new Dictionary<string, string>(StringComparer.OrdinalIgnoreCase);

    /// <summary>The clock for delays and token lifetimes.</summary>
    public TimeProvider TimeProvider { get; set; } = TimeProvider.System;

    internal virtual void Check()
    {
        foreach (var (name, value) in Headers)
        {
            Require(!$"{name}{value}".AsSpan().ContainsAny("\r\n\0"), nameof(Headers), "hold no line breaks");
        }

        Require(ClientCertificate is not { HasPrivateKey: false }, nameof(ClientCertificate), "have a private key");
    }

    private protected static void Require(bool holds, string option, string should)
    {
        if (!holds)
        {
            throw new ArgumentException($"{option} must {should}.");
        }
    }

    private protected static void RequireDuration(TimeSpan value, string option) =>
        Require(value > TimeSpan.Zero && value <= TimeSpan.FromDays(7), option, "be more than zero and at most 7 days");
}
