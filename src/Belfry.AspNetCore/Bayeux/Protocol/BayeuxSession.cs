using Belfry.Access;
using Belfry.Buffers;
using Belfry.Messages;
using Belfry.Sessions;
using Belfry.Time;

namespace Belfry.Bayeux;

/// <summary>
/// A session that outlives its connections. It has at most one outlet and one held connect, and it ends when no connect
/// has come for twice the timeout.
/// </summary>
internal sealed class BayeuxSession : Session, IAlarmTarget
{
    private static readonly MessageFormat s_anyName = new(message =>
    {
        var json = default(PooledBuffer);
        if (message.Data.Length > 0)
        {
            Envelope.Write(message, ref json);
            json.Append(","u8);
        }

        return json.ToArrayAndRelease();
    });

    // Faye clients throw on a channel name that they cannot parse, which a wildcard could bring them.
    private static readonly MessageFormat s_fayeNames = new(message => BayeuxChannel.IsName(message.Channel) ? message.Encode(s_anyName) : []);

    private readonly BayeuxSessions _sessions;
    private readonly Alarm _alarm;
    private volatile IOutlet? _outlet;
    private HeldConnect? _held;
    private long _heldUntil;
    private long _expiresAt;
    private Queue<TaskCompletionSource>? _waitingTurns;
    private bool _turnTaken;

    public BayeuxSession(Broker broker, BayeuxSessions sessions, Caller caller, string? id = null)
        : base(broker, caller, id)
    {
        _sessions = sessions;
        _alarm = new Alarm(this);
        lock (Gate)
        {
            Extend();
            SetAway(true);
        }
    }

    public override string Door => "bayeux";

    public override Occupant Occupant => Occupant.LastingSession;

    /// <summary>In a cluster: when its entry in the directory is due to be written again.</summary>
    public long ListedUntil { get; set; }

    /// <summary>Whether it sent <c>ext.belfry</c>, and so is not held to Faye's grammar of names.</summary>
    public bool TakesAnyName => WantsNotices;

    protected override bool SortsByName => true;

    public bool DeliversTo(IOutlet outlet) => _outlet == outlet;

    /// <summary>
    /// Whether the client has moved on from that link to a later socket. What it sent before it gave the link up can still
    /// be on its way, since links are served on different threads.
    /// </summary>
    public bool HasMovedOnFrom(IBayeuxLink link) => _outlet is IBayeuxLink { IsLasting: true } socket && socket.Began > link.Began;

    /// <summary>
    /// Appends waiting deliveries, each followed by a comma, until about that many bytes are in the buffer. It appends
    /// none for an outlet that has been replaced.
    /// </summary>
    public void TakeDeliveries(IOutlet outlet, ref PooledBuffer json, int enough, int? resumes = null)
    {
        while (json.Length < enough && DeliversTo(outlet) && Take(resumes) is { } delivery)
        {
            json.Append(delivery.Encode(TakesAnyName ? s_anyName : s_fayeNames));
        }
    }

    /// <summary>Holds a connect, ends any older one, and moves the deliveries to its link.</summary>
    public async ValueTask ConnectAsync(HeldConnect connect, TimeSpan hold)
    {
        connect.Link.OnConnect(connect);
        HeldConnect? older;
        bool held;
        lock (Gate)
        {
            held = hold > TimeSpan.Zero && End is null;
            (older, _held, _heldUntil) = (_held, held ? connect : null, Broker.Clock.After(hold));
            Extend();
        }

        Attach(connect.Link, connect.Link.Caller, connect.Link.Lane);
        if (older is not null)
        {
            await older.Link.ReleaseAsync(older);
        }

        if (!held)
        {
            await connect.Link.ReleaseAsync(connect);
        }
    }

    public void Attach(IOutlet outlet, Caller caller, Lane? lane)
    {
        if (lane is not null)
        {
            AdoptLane(lane);
        }

        IOutlet? replaced;
        SessionEnd? end;
        lock (Gate)
        {
            // A client with an open event stream keeps polling until it notices, and one order needs one path.
            if (outlet is BayeuxExchange && _outlet is BayeuxEventStream)
            {
                return;
            }

            (replaced, _outlet, Caller, end) = (_outlet, outlet, caller, End);
            SetAway(false);
        }

        if (replaced != outlet)
        {
            replaced?.Wake();
        }

        if (end is not null)
        {
            outlet.OnSessionEnded(end);
        }
        else if (HasDeliveries)
        {
            outlet.Wake();
        }
    }

    /// <summary>Forgets an outlet and its connect. One that was already replaced changes nothing, however late it closes.</summary>
    public void Detach(IOutlet outlet)
    {
        IOutlet? heir = null;
        lock (Gate)
        {
            // A poll that was held beside an event stream takes over from it, or messages would wait for its timeout.
            _held = _held?.Link == outlet ? null : _held;
            _outlet = _outlet == outlet ? heir = _held?.Link : _outlet;
            SetAway(_outlet is null);
        }

        if (HasDeliveries)
        {
            heir?.Wake();
        }
    }

    /// <summary>Ends the session at its client's wish. The caller answers the connect and closes the outlet, in its own order.</summary>
    public (HeldConnect? Held, IOutlet? Outlet) Leave()
    {
        (HeldConnect?, IOutlet?) taken;
        lock (Gate)
        {
            (taken, _held, _outlet) = ((_held, _outlet), null, null);
        }

        Close(SessionEnd.Left);
        return taken;
    }

    /// <summary>Waits until the session's earlier batches, on whatever link, have taken effect.</summary>
    public Task TakeTurnAsync()
    {
        lock (Gate)
        {
            if (!_turnTaken)
            {
                _turnTaken = true;
                return Task.CompletedTask;
            }

            var turn = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            (_waitingTurns ??= []).Enqueue(turn);
            return turn.Task;
        }
    }

    public void EndTurn()
    {
        lock (Gate)
        {
            if (_waitingTurns?.TryDequeue(out var next) == true)
            {
                next.SetResult();
            }
            else
            {
                (_turnTaken, _waitingTurns) = (false, null);
            }
        }
    }

    void IAlarmTarget.OnAlarm(long now)
    {
        HeldConnect? due = null;
        bool expired;
        lock (Gate)
        {
            expired = now >= _expiresAt;
            if (!expired && End is null)
            {
                (due, _held) = now >= _heldUntil ? (_held, null) : (due, _held);
                SetAlarm();
            }
            else if (!expired)
            {
                Broker.Clock.Set(_alarm, _expiresAt);
            }
        }

        if (expired)
        {
            Close(SessionEnd.Expired);
            _sessions.ForgetEnd(Id);
        }

        _ = due?.Link.ReleaseAsync(due).AsTask();
    }

    protected override bool CanCarry(string channel) => TakesAnyName || BayeuxChannel.IsName(channel);

    protected override void OnDeliveries() => _outlet?.Wake();

    protected override void OnEnded(SessionEnd end)
    {
        HeldConnect? held;
        lock (Gate)
        {
            (held, _held) = (_held, null);
            // One that was refused at its handshake has an id that nobody was told.
            if (end.IsFailure && Broker.Find(Id) is not null)
            {
                _sessions.RememberEnd(Id, end);
                Broker.Clock.Set(_alarm, _expiresAt);
            }
            else
            {
                Broker.Clock.Cancel(_alarm);
            }
        }

        _outlet?.OnSessionEnded(end);
        held?.Link.OnSessionEnded(end);
    }

    private void Extend()
    {
        if (End is null)
        {
            _expiresAt = Broker.Clock.After(2 * Broker.Options.Bayeux.Timeout);
            SetAlarm();
        }
    }

    private void SetAlarm() => Broker.Clock.Set(_alarm, _held is null ? _expiresAt : _heldUntil);
}
