namespace Belfry;

/// <summary>Everything that can be set on a Belfry server. The names are also the keys of <c>belfry.json</c>.</summary>
public sealed class BelfryOptions
{
    /// <summary>Who may use every channel while there are no rules. Nobody by default.</summary>
    public Audience OpenTo { get; set; }

    /// <summary>What carries WebSockets. <see cref="TransportMode.Auto"/> by default.</summary>
    public TransportMode Transport { get; set; }

    /// <summary>How many threads carry connections and fan messages out. One a core by default.</summary>
    public int EventLoops { get; set; } = Environment.ProcessorCount;

    /// <summary>How long a stop waits for clients to take their last messages. 5 seconds by default.</summary>
    public TimeSpan ShutdownTimeout { get; set; } = TimeSpan.FromSeconds(5);

    /// <summary>The door for Faye and CometD clients.</summary>
    public BayeuxOptions Bayeux { get; } = new();

    /// <summary>Settings shared by all WebSockets.</summary>
    public SocketOptions WebSocket { get; } = new();

    /// <summary>What one client may ask of the server.</summary>
    public LimitOptions Limits { get; } = new();
}

/// <summary>Who may use the channels of a server that has no rules. In-process code always may.</summary>
public enum Audience
{
    /// <summary>No client.</summary>
    Nobody,

    /// <summary>Loopback callers and pages served from loopback, but nothing that a proxy forwarded.</summary>
    ThisMachine,

    /// <summary>Every client, as on Faye.</summary>
    Everyone,
}

/// <summary>What carries WebSockets.</summary>
public enum TransportMode
{
    /// <summary>Belfry's own event loops for plain TCP on Linux, and Kestrel for the rest.</summary>
    Auto,

    /// <summary>Kestrel alone.</summary>
    Portable,
}
