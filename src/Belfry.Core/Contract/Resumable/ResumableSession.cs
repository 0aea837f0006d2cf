using Belfry.Sessions;

namespace Belfry.Contract;

/// <summary>
/// A session that outlives its connections, whatever their wire format. Its deliveries go to at most one link, it has at most
/// one held request, and it ends when no request or link has kept it alive for its protocol's expiry.
/// </summary>
internal abstract class ResumableSession : ISessionHandler, IListed, IAlarmTarget
{
    // Taken before the session's own.
    private readonly Lock _gate = new();
    private readonly ResumableSessions _sessions;
    private readonly Alarm _alarm;
    private volatile ISessionLink? _link;
    private IHeldRequest? _held;
    private long _heldUntil;
    private long _expiresAt;
    private Queue<TaskCompletionSource>? _waitingRequests;
    private bool _isInRequest;
    private bool _polls;

    protected ResumableSession(ResumableSessions sessions, IResumableProtocol protocol, Caller caller, string? id)
    {
        (_sessions, _alarm, Protocol) = (sessions, new Alarm(this), protocol);
        Session = sessions.Create(this, caller, id);
        Session.SetAway(true);
        Extend(Protocol.Expiry);
    }

    public Session Session { get; }

    public IResumableProtocol Protocol { get; }

    public string Door => Protocol.Name;

    // One that polls is without a link after every answer.
    public string? Transport => _link?.Transport ?? (_polls ? Transports.LongPolling : null);

    public bool OutlivesConnections => true;

    public virtual bool SortsByName => false;

    public virtual bool HasOwnChannels => false;

    /// <summary>Whether its client would find it on another node, after this one has closed its link.</summary>
    public virtual bool IsWorthMoving => true;

    /// <summary>Whether a node of the first release would serve it wrongly, and so must not be handed it.</summary>
    public virtual bool NeedsNewerNode => false;

    public long ListedUntil { get; set; }

    string IListed.Id => Session.Id;

    TimeSpan IListed.Expiry => Protocol.Expiry;

    /// <summary>Whether a link keeps it alive with no requests, because the link has a heartbeat of its own.</summary>
    protected virtual bool LastsWhileLinked => false;

    /// <summary>Whether its client may ask after it once it has been cut short. It then stays in memory until its expiry, to say why.</summary>
    protected virtual bool ExplainsEndLater => true;

    private AlarmClock Clock => _sessions.Clock;

    public virtual bool CanCarry(string channel) => true;

    public virtual Task SettleRepliesAsync(CancellationToken giveUp) => Task.CompletedTask;

    public virtual void OnSkipped()
    {
    }

    /// <summary>Another node has asked for it. Completes when the door has finished what it was doing for it, or has given up.</summary>
    public virtual Task PrepareToMoveAsync() => Task.CompletedTask;

    /// <summary>False if what the door keeps for it cannot go to another node.</summary>
    public virtual bool TrySave(out DoorState? state)
    {
        state = null;
        return true;
    }

    /// <summary>Called before a session that comes from another node is opened. False if it cannot be served here.</summary>
    public virtual bool TryRestore(DoorState state) => true;

    public bool DeliversTo(ISessionLink link) => _link == link;

    /// <summary>
    /// Whether the client has moved on from that link to a later socket. What it sent before it gave the link up can still
    /// be on its way, since links are served on different threads.
    /// </summary>
    public bool HasMovedOnFrom(ISessionLink link) => _link is { Kind: LinkKind.Socket } socket && socket.Began > link.Began;

    /// <summary>Keeps the session alive, holds the request in place of any older one, and moves the deliveries to its link.</summary>
    public async ValueTask HoldAsync(IHeldRequest request, TimeSpan hold)
    {
        IHeldRequest? older;
        bool isHeld;
        lock (_gate)
        {
            older = _held;
            isHeld = hold > TimeSpan.Zero && Session.End is null;
            _held = isHeld ? request : null;
            _heldUntil = Clock.After(hold);
            Extend(Protocol.Expiry);
        }

        Attach(request.Link);
        await (older?.ReleaseAsync() ?? default);
        await (isHeld ? default : request.ReleaseAsync());
    }

    public void Attach(ISessionLink link)
    {
        if (link.Lane is { } lane)
        {
            Session.AdoptLane(lane);
        }

        ISessionLink? replaced;
        SessionEnd? end;
        lock (_gate)
        {
            // A client with an open stream keeps polling until it notices, and one order needs one path.
            if (link.Kind == LinkKind.Poll && _link?.Kind == LinkKind.Stream)
            {
                return;
            }

            (replaced, end) = (_link, Session.End);
            (_link, _polls) = (link, link.Kind == LinkKind.Poll);
            Session.Caller = link.Caller;
            Session.SetAway(false);
        }

        if (replaced != link)
        {
            replaced?.Wake();
        }

        if (end is not null)
        {
            link.OnSessionEnded(end);
        }
        else if (Session.HasDeliveries)
        {
            link.Wake();
        }
    }

    /// <summary>Forgets a link and its held request. One that was already replaced changes nothing, however late it closes.</summary>
    /// <param name="link">The link.</param>
    /// <param name="keepFor">If that link kept it alive: how long it lasts from now.</param>
    public void Detach(ISessionLink link, TimeSpan? keepFor = null)
    {
        ISessionLink? heir = null;
        lock (_gate)
        {
            // A poll that was held beside a stream takes over from it, or messages would wait for its timeout.
            _held = _held?.Link == link ? null : _held;
            if (_link == link)
            {
                _link = heir = _held?.Link;
                if (keepFor is { } time)
                {
                    Extend(time);
                }
            }

            Session.SetAway(_link is null);
        }

        if (Session.HasDeliveries)
        {
            heir?.Wake();
        }
    }

    /// <summary>Ends the session at its client's wish. The caller answers the request and closes the link, in its own order.</summary>
    public (IHeldRequest? Held, ISessionLink? Link) Leave()
    {
        (IHeldRequest?, ISessionLink?) taken;
        lock (_gate)
        {
            taken = (_held, _link);
            (_held, _link) = (null, null);
        }

        Session.Close(SessionEnd.Left);
        return taken;
    }

    /// <summary>Waits until the session's earlier requests, on whatever link, have taken effect. Follow it with <see cref="EndRequest"/>.</summary>
    public Task BeginRequestAsync()
    {
        lock (_gate)
        {
            if (!_isInRequest)
            {
                _isInRequest = true;
                return Task.CompletedTask;
            }

            var turn = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            (_waitingRequests ??= []).Enqueue(turn);
            return turn.Task;
        }
    }

    public void EndRequest()
    {
        lock (_gate)
        {
            if (_waitingRequests?.TryDequeue(out var next) == true)
            {
                next.SetResult();
                return;
            }

            (_isInRequest, _waitingRequests) = (false, null);
        }
    }

    void ISessionHandler.OnDeliveries() => _link?.Wake();

    void ISessionHandler.OnEnded(SessionEnd end)
    {
        IHeldRequest? held;
        lock (_gate)
        {
            held = _held;
            _held = null;

            // One that was refused as it opened has an id that nobody was told.
            if (end.IsFailure && ExplainsEndLater && _sessions.Find(Session.Id) is not null)
            {
                _sessions.RememberEnd(Session.Id, end);
                Clock.Set(_alarm, _expiresAt);
            }
            else
            {
                Clock.Cancel(_alarm);
            }
        }

        _link?.OnSessionEnded(end);
        held?.Link.OnSessionEnded(end);
    }

    void IAlarmTarget.OnAlarm(long now)
    {
        if (TryStayAlive(now, out var due))
        {
            _ = due?.ReleaseAsync().AsTask();
            return;
        }

        Session.Close(SessionEnd.Expired);
        _sessions.ForgetEnd(Session.Id);
    }

    private bool TryStayAlive(long now, out IHeldRequest? due)
    {
        lock (_gate)
        {
            due = null;
            if (LastsWhileLinked && _link is not null && Session.End is null)
            {
                return true;
            }

            if (now >= _expiresAt)
            {
                return false;
            }

            if (now >= _heldUntil && Session.End is null)
            {
                due = _held;
                _held = null;
            }

            SetAlarm();
            return true;
        }
    }

    private void Extend(TimeSpan time)
    {
        if (Session.End is null)
        {
            _expiresAt = Clock.After(time);
            SetAlarm();
        }
    }

    private void SetAlarm() => Clock.Set(_alarm, _held is null || Session.End is not null ? _expiresAt : _heldUntil);
}
