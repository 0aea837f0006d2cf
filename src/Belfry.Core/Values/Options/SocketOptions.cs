namespace Belfry;

/// <summary>Settings shared by all WebSockets.</summary>
public sealed class SocketOptions
{
    /// <summary>Whether to accept permessage-deflate. Off by default: it saves bandwidth and costs CPU.</summary>
    public bool Compression { get; set; }

    /// <summary>How often a socket is pinged, and an event stream gets a comment line. 25 seconds by default.</summary>
    public TimeSpan PingInterval { get; set; } = TimeSpan.FromSeconds(25);

    /// <summary>How long a client has to answer a ping or a close frame. 10 seconds by default.</summary>
    public TimeSpan PingTimeout { get; set; } = TimeSpan.FromSeconds(10);
}
