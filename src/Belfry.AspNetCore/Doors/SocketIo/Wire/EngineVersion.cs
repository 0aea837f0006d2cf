namespace Belfry.SocketIo;

/// <summary>The <c>EIO</c> of a request, which also decides the version of Socket.IO's own protocol inside it.</summary>
internal enum EngineVersion : byte
{
    /// <summary>Clients 2.x: the client pings, polled packets have lengths, and there is no <c>auth</c>.</summary>
    Three = 3,

    /// <summary>Clients 3.x and 4.x.</summary>
    Four = 4,
}

/// <summary>The first character of an Engine.IO packet.</summary>
internal static class EnginePacket
{
    public const byte Close = (byte)'1', Ping = (byte)'2', Pong = (byte)'3', Message = (byte)'4', Upgrade = (byte)'5', Noop = (byte)'6';

    /// <summary>Binary data in base64.</summary>
    public const byte Base64 = (byte)'b';

    /// <summary>The first byte of a binary packet in version 3.</summary>
    public const byte BinaryMessage = 4;
}
