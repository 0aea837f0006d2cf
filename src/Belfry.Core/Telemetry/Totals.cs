namespace Belfry.Telemetry;

/// <summary>
/// What this node has counted since it started. The counts are always kept and are only read on demand, so a listener that
/// comes late misses nothing, and the way of a message calls none.
/// </summary>
internal sealed class Totals(TimeProvider time)
{
    public const string Ok = "ok";
    public const string Incoming = "incoming", Outgoing = "outgoing";
    public const string GapInHistory = "history", GapInEngine = "engine";

    private static readonly string[] s_doors = ["bayeux", "ws", "sse", "stream", "poll", "socketio"];
    private static readonly string[] s_causes = ["left", "expired", "too_slow", "failed", "token_expired", "refused", "shutdown", "limited"];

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

    /// <summary>Copies that <c>keepLatest</c> took out of mailboxes again.</summary>
    public StripedCount MessagesSkipped { get; } = new();

    /// <summary>By <see cref="RefusalCause"/>.</summary>
    public Tally Refusals { get; } = new(RefusalCause.All);

    public LatestRefusals LatestRefusals { get; } = new(time);

    /// <summary>By whether history no longer had the messages, or the engine lost them on their way to this node.</summary>
    public Tally Gaps { get; } = new(GapInHistory, GapInEngine);

    /// <summary>Publishes on channels with history, by outcome.</summary>
    public Tally Writes { get; } = new(Ok, RefusalCause.Failed);

    public Tally HookFailures { get; } = new(Incoming, Outgoing);

    /// <summary>By method. A call of an unknown one is only a refusal.</summary>
    public Outcomes Calls { get; } = new();

    /// <summary>By purpose.</summary>
    public Outcomes BackendRequests { get; } = new();

    public long Connections => Open.Sum;

    public long SlowClientsEnded => Ended[s_causes[(int)EndCause.TooSlow]];

    /// <summary>Called by a door as it sends a refusal, so that each counts once. It marks the request's span too.</summary>
    public void CountRefusal(Refusal refusal)
    {
        Refusals.Add(refusal.Cause);
        LatestRefusals.Add(refusal);
        Tracing.Fail(refusal.Cause);
    }

    public void CountOpened(ISessionInfo session)
    {
        if (!session.Caller.IsServer)
        {
            Open.Add(session.Door);
            Opened.Add(session.Door);
        }
    }

    public void CountEnded(ISessionInfo session, SessionEnd end)
    {
        if (!session.Caller.IsServer)
        {
            Open.Add(session.Door, -1);
            Ended.Add(s_causes[(int)end.Cause]);
        }
    }
}
