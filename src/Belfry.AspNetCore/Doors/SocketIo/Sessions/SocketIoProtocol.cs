using Belfry.Contract;

namespace Belfry.SocketIo;

/// <summary>Sends each of a client's packets where it belongs: to a connect, a channel, or the application.</summary>
internal sealed class SocketIoProtocol(EngineHost host, SocketIoSessions sessions, Connecting connecting, ChannelEvents channels, SessionRouter? router = null)
{
    public EngineHost Host => host;

    public SocketIoSessions Sessions => sessions;

    public ValueTask HandleAsync(SocketIoConnection connection, Packet packet)
    {
        if (packet.Type == PacketType.Connect)
        {
            return connecting.ConnectAsync(connection, packet);
        }

        if (connection.Find(packet.Namespace) is not { } client)
        {
            if (packet.Type != PacketType.Disconnect && !connection.HasDismissed(packet.Namespace))
            {
                connection.Close(ConnectionEnd.Broken("A packet came before the connect of its namespace"));
            }

            return default;
        }

        switch (packet.Type)
        {
            case PacketType.Disconnect:
                connection.Leave(client);
                return default;
            case PacketType.Ack:
                client.App?.OnAck(packet);
                return default;
            default:
                return client.Session.End?.Cause == EndCause.Refused ? default : HandleEventAsync(connection, client, packet);
        }
    }

    /// <summary>Renews the entries by which other nodes find the connection and its sessions, where that is due.</summary>
    public async Task KeepListedAsync(SocketIoConnection connection)
    {
        if (router is null)
        {
            return;
        }

        await (connection.Polling is { } polling ? router.KeepListedAsync(polling) : default);
        foreach (var client in connection.Sessions.Where(client => client.Connection == connection))
        {
            await connecting.KeepListedAsync(connection, client);
        }
    }

    private ValueTask HandleEventAsync(SocketIoConnection connection, SocketIoSession client, Packet packet)
    {
        var isForApplication = !packet.Name.StartsWith('/') && packet.Depth <= host.Broker.Limits.MaxJsonDepth;
        return client.App switch
        {
            { } app when isForApplication => app.OnEventAsync(connection, packet),
            { IsIdle: false } app => HandleAfterEventsAsync(app, connection, client, packet),
            _ => channels.HandleAsync(connection, client, packet),
        };
    }

    // Apart, so that the usual way allocates no closure.
    private ValueTask HandleAfterEventsAsync(IAppClient app, SocketIoConnection connection, SocketIoSession client, Packet packet) =>
        app.AfterEventsAsync(packet, () => channels.HandleAsync(connection, client, packet));
}
