namespace Belfry;

/// <summary>What one client may ask of the server. Each refusal names the limit that caused it.</summary>
public sealed class LimitOptions
{
    /// <summary>The size of one WebSocket message (also after inflating) or request body. 1 MiB by default.</summary>
    public int MaxMessageBytes { get; set; } = 1024 * 1024;

    /// <summary>How deep the arrays and objects of a message's data may nest. 256 by default.</summary>
    public int MaxJsonDepth { get; set; } = 256;

    /// <summary>How many messages one request or frame may hold. 1,000 by default.</summary>
    public int MaxBatchMessages { get; set; } = 1000;

    /// <summary>The length of a channel name in UTF-8, with its leading slash. 255 by default.</summary>
    public int MaxChannelBytes { get; set; } = 255;

    /// <summary>How many subscriptions one session may hold. 5,000 by default.</summary>
    public int MaxSubscriptions { get; set; } = 5000;

    /// <summary>How many of one session's calls may be running or waiting to start. 256 by default.</summary>
    public int MaxCallsInFlight { get; set; } = 256;

    /// <summary>How much may wait for one session. Past this it is ended, so that it knows. 8 MiB by default.</summary>
    public int MaxQueueBytes { get; set; } = 8 * 1024 * 1024;

    /// <summary>How many clients a node may hold: sessions, and sockets that have none yet. No cap by default.</summary>
    public int? MaxConnections { get; set; }

    /// <summary>How many of those one user may hold on a node. No cap by default.</summary>
    public int? MaxConnectionsPerUser { get; set; }

    /// <summary>How many of those one IP address may hold on a node. No cap by default.</summary>
    public int? MaxConnectionsPerAddress { get; set; }

    /// <summary>
    /// How many messages a second one user may publish; or one session without a user; or one address without a session.
    /// A second's worth may come at once. Backends are exempt. No cap by default.
    /// </summary>
    public int? MaxPublishRate { get; set; }

    /// <summary>How long a new Bayeux socket may stay silent. 30 seconds by default.</summary>
    public TimeSpan FirstMessageTimeout { get; set; } = TimeSpan.FromSeconds(30);

    /// <summary>How much a session is given in one go: little enough that one which keeps up never nears its limit.</summary>
    internal int StepBytes => Math.Clamp(MaxQueueBytes / 8, 1, 256 * 1024);
}
