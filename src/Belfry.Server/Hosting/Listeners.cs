using System.Net;
using System.Net.Sockets;
using Belfry.Server.Configuration;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;

namespace Belfry.Server.Hosting;

/// <summary>Gives Kestrel the configured addresses, and tells what became of them.</summary>
internal sealed class Listeners(IReadOnlyList<ListenAddress> addresses, ServerCertificate? certificate)
{
    private readonly List<(ListenAddress Address, ListenOptions Listener)> _listeners = [];

    /// <summary>Once the host has started: the addresses, with the ports that the system chose.</summary>
    public IReadOnlyList<ListenAddress> Bound => _listeners.ConvertAll(entry => entry.Address with { Port = entry.Listener.IPEndPoint!.Port });

    public void AddTo(KestrelServerOptions kestrel)
    {
        foreach (var configured in addresses)
        {
            // Localhost is two sockets, and the system cannot be asked for one port that is free on both.
            var address = configured is { Host: ListenAddress.Localhost, Port: 0 } ? configured with { Host = "127.0.0.1" } : configured;
            switch (address.Host)
            {
                case ListenAddress.Localhost:
                    kestrel.ListenLocalhost(address.Port, listener => Configure(address, listener));
                    break;
                case ListenAddress.AnyHost:
                    kestrel.ListenAnyIP(address.Port, listener => Configure(address, listener));
                    break;
                default:
                    kestrel.Listen(IPAddress.Parse(address.Host), address.Port, listener => Configure(address, listener));
                    break;
            }
        }
    }

    /// <summary>Plain words for a failure to listen, or null if the error is something else.</summary>
    /// <param name="error">What starting the host threw.</param>
    /// <param name="bound">How many addresses were bound by then. Kestrel goes in order, and its errors often name none.</param>
    public string? Explain(Exception error, int bound) =>
        bound < addresses.Count && Reason(error) is { } reason ? $"cannot listen on {addresses[bound]}: {reason}" : null;

    private static string? Reason(Exception? error) => error switch
    {
        null => null,
        AddressInUseException or SocketException { SocketErrorCode: SocketError.AddressAlreadyInUse } =>
            "the port is already in use. Stop the program that has it, or choose another with --urls.",
        SocketException { SocketErrorCode: SocketError.AddressNotAvailable } =>
            "this machine has no such address. Use one of its own, or * for all of them.",
        SocketException { SocketErrorCode: SocketError.AccessDenied } =>
            "permission denied. Ports below 1024 need extra rights; choose another with --urls.",
        SocketException => $"{error.Message.TrimEnd('.')}.",
        _ => Reason(error.InnerException),
    };

    private void Configure(ListenAddress address, ListenOptions listener)
    {
        _listeners.Add((address, listener));

        // HTTP/2 is negotiated by TLS, so a plain port can only ever speak HTTP/1.1.
        listener.Protocols = address.IsSecure ? HttpProtocols.Http1AndHttp2 : HttpProtocols.Http1;
        _ = address.Scheme switch
        {
            "https" => listener.UseBelfryHttps(Tls()),
            "tls" => listener.UseBelfryTls(Tls()),
            "tcp" => listener.UseBelfryTcp(),
            _ => listener,
        };
    }

    private HttpsConnectionAdapterOptions Tls() => new() { ServerCertificate = certificate!.Leaf, ServerCertificateChain = certificate.Chain };
}
