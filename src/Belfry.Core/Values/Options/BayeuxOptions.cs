namespace Belfry;

/// <summary>Settings of Bayeux, the protocol of Faye and CometD clients.</summary>
public sealed class BayeuxOptions
{
    /// <summary>The paths that speak Bayeux, each with everything below it. <c>/faye</c> by default.</summary>
    public IReadOnlyList<string> Mounts { get; set; } = ["/faye"];

    /// <summary>
    /// How long a <c>/meta/connect</c> is held. A session that sends none for twice this long ends.
    /// 45 seconds by default.
    /// </summary>
    public TimeSpan Timeout { get; set; } = TimeSpan.FromSeconds(45);

    /// <summary>
    /// How long the acknowledgement of a publish may wait on a socket, to leave with the next message for that client. That
    /// saves a send for each publish that is soon answered, but slows a client that awaits one which is not. None by default.
    /// </summary>
    public TimeSpan AckDelay { get; set; }

    /// <summary>A Faye application that is already mounted at a path keeps it, so no other protocol may be mapped there.</summary>
    internal bool IsMountedAt(string path) => Mounts.Any(mount => mount.TrimEnd('/').Equals(path, StringComparison.OrdinalIgnoreCase));
}
