namespace Belfry.SocketIo;

/// <summary>The <c>EIO</c> of a request, which also decides the version of Socket.IO's own protocol inside it.</summary>
internal enum EngineVersion : byte
{
    /// <summary>Clients 2.x: the client pings, polled packets have lengths, and there is no <c>auth</c>.</summary>
    Three = 3,

    /// <summary>Clients 3.x and 4.x.</summary>
    Four = 4,
}
