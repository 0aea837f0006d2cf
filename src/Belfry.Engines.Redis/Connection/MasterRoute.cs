using System.Net;
using System.Net.Sockets;
using StackExchange.Redis;
using StackExchange.Redis.Configuration;

namespace Belfry.Redis;

/// <summary>
/// Leads every new socket to the master that the sentinels name. The library then knows one server, and so cannot go on
/// writing to a master that has been replaced but does not know it yet.
/// </summary>
/// <param name="proxy">The tunnel that the address asks for, if any.</param>
/// <param name="master">The first master.</param>
internal sealed class MasterRoute(Tunnel? proxy, EndPoint master) : Tunnel
{
    private volatile EndPoint _master = master;

    public EndPoint Master { get => _master; set => _master = value; }

    public override ValueTask<EndPoint?> GetSocketConnectEndpointAsync(EndPoint endpoint, CancellationToken cancellationToken) =>
        proxy?.GetSocketConnectEndpointAsync(Master, cancellationToken) ?? new(Master);

    public override ValueTask<Stream?> BeforeAuthenticateAsync(
        EndPoint endpoint, ConnectionType connectionType, Socket? socket, CancellationToken cancellationToken) =>
        proxy?.BeforeAuthenticateAsync(Master, connectionType, socket, cancellationToken) ?? default;
}
