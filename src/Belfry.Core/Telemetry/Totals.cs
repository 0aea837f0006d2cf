using Belfry.Sessions;

namespace Belfry.Telemetry;

/// <summary>
/// What this node has counted since it started. The counts are always kept and are only read on demand, so a listener that
/// comes late misses nothing, and the way of a message calls none.
/// </summary>
internal sealed class Totals
{
    private static readonly string[] s_doors = ["bayeux", "ws", "sse", "stream", "poll"];
    private static readonly string[] s_causes = ["left", "expired", "too_slow", "failed", "token_expired", "refused", "shutdown"];

    /// <summary>Clients' open sessions, by door. In-process subscribers are not among them.</summary>
    public Tally Open { get; } = new(s_doors);

    /// <summary>Clients' sessions that were ever opened, by door.</summary>
    public Tally Opened { get; } = new(s_doors);

    /// <summary>Clients' sessions that have ended, by cause.</summary>
    public Tally Ended { get; } = new(s_causes);

    /// <summary>Messages published through this node, repeats left out.</summary>
    public StripedCount MessagesIn { get; } = new();

    /// <summary>Copies of messages put into this node's mailboxes, live or replayed.</summary>
    public StripedCount MessagesOut { get; } = new();

    public long Connections => Open.Sum;

    public long SlowClientsEnded => Ended[s_causes[(int)EndCause.TooSlow]];

    public void CountOpened(Session session)
    {
        if (!session.Caller.IsServer)
        {
            Open.Add(session.Door);
            Opened.Add(session.Door);
        }
    }

    public void CountEnded(Session session, SessionEnd end)
    {
        if (!session.Caller.IsServer)
        {
            Open.Add(session.Door, -1);
            Ended.Add(s_causes[(int)end.Cause]);
        }
    }
}
