using System.Security.Cryptography;
using Belfry.Access;
using Belfry.Channels;
using Belfry.History;
using Belfry.Messages;
using Belfry.Rpc;
using Belfry.Subscriptions;
using Belfry.Telemetry;

namespace Belfry.Sessions;

/// <summary>
/// One client as the broker sees it: who it is, what it subscribes to, and so which messages go into its mailbox. A door
/// derives from it to learn when there is something to take, and when it is over. Thread-safe.
/// </summary>
internal abstract class Session(Broker broker, Caller caller, string? id = null) : Mailbox(broker)
{
    private SubscriptionSet _subscriptions;

    // Never cleared: a message routed here through a guarded wildcard may still be in the lane after that has gone.
    private bool _selective;
    private ReplayQueue? _replays;
    private int _replaying;
    private int _seats;
    private bool _away;

    /// <summary>160 random bits: on Bayeux this is the session's only credential.</summary>
    public string Id { get; } = id ?? RandomNumberGenerator.GetString("0123456789abcdefghijklmnopqrstuvwxyz", 31);

    /// <summary>Names the session to backends and other clients without giving its credential away.</summary>
    public string PublicId => field ??= PublicIdOf(Id);

    /// <summary>The door's name in lists and metrics: <c>bayeux</c>, <c>ws</c>, <c>sse</c> and so on.</summary>
    public abstract string Door { get; }

    public DateTimeOffset OpenedAt { get; } = broker.Time.GetUtcNow();

    /// <summary>Who holds the session now.</summary>
    public Caller Caller { get; protected set; } = caller;

    /// <summary>Set before it is opened. A renewal replaces it, but never with another user's.</summary>
    public Identity? Identity { get; set; }

    public string? UserId => Identity?.UserId;

    /// <summary>Whether its client understands notices. Set before it is opened.</summary>
    public bool WantsNotices { get; set; }

    /// <summary>Where its deliveries are fanned out, or null for the publisher's own thread.</summary>
    public Lane? Lane { get; private set; }

    /// <summary>Null for an anonymous session that no cap counts.</summary>
    public SessionPass? Pass { get; set; }

    /// <summary>Null until its first call.</summary>
    public SessionCalls? Calls { get; private set; }

    /// <summary>Set while it is being copied from another node, or to one. Its client has done nothing, so no event is raised.</summary>
    public bool IsMoving { get; set; }

    public ReplayQueue Replays => LazyInitializer.EnsureInitialized(ref _replays, () => new ReplayQueue(this));

    private Selection Selection => new(this, _subscriptions);

    public static string PublicIdOf(string id) => Secrets.Fingerprint(id)[..20];

    public static void DeliverToAll(Session[] sessions, Delivery delivery)
    {
        var (isPlain, except) = (delivery.IsPlain, delivery[0].Audience?.Except);

        // Counted by what is left out, so that the usual subscriber costs nothing.
        long leftOut = 0;
        foreach (var session in sessions)
        {
            if (except is not null && except == session.PublicId)
            {
                leftOut += delivery.Count;
                continue;
            }

            Added added;
            lock (session.Gate)
            {
                added = isPlain && !session._selective && session._replaying == 0
                    ? session.Add(delivery)
                    : session.Select(delivery, ref leftOut);
            }

            session.Act(added, delivery);
        }

        sessions[0].Broker.Totals.MessagesOut.Add(((long)sessions.Length * delivery.Count) - leftOut);
    }

    /// <summary>
    /// Takes a lane unless it has one. It never changes lanes: a message still in the old one could then be overtaken
    /// through the new one.
    /// </summary>
    public void AdoptLane(Lane lane)
    {
        lock (Gate)
        {
            if (Lane is null)
            {
                var patterns = _subscriptions.ToArray().Select(subscription => subscription.Pattern);
                Broker.Index.Regroup(UserId is null ? patterns : patterns.Append(SubscriptionIndex.KeyOfUser(UserId)), () => Lane = lane);
            }
        }
    }

    /// <summary>Completes when all that has been dispatched to it so far has passed its lane and the outgoing hooks.</summary>
    public async Task SettleAsync()
    {
        await (Lane?.SettleAsync() ?? Task.CompletedTask);
        await HooksSettled;
    }

    public SessionCalls BeginCalls(RpcCalls calls)
    {
        lock (Gate)
        {
            return Calls ??= new SessionCalls(this, calls);
        }
    }

    public Subscription[] Subscriptions()
    {
        lock (Gate)
        {
            return _subscriptions.ToArray();
        }
    }

    public bool Has(string pattern) => Find(pattern) is not null;

    /// <summary>Whether the replay is still wanted: its subscription has not gone live, ended or been resumed anew.</summary>
    public bool IsReplaying(Replay replay) => Find(replay.Mark.Subscription)?.Replay == replay;

    /// <summary>Adds all or none, with a notice for each if one is named. One for a pattern that it has replaces the old.</summary>
    public Refusal? Subscribe(Subscription[] subscriptions, string? notice = null)
    {
        var added = Added.Quietly;
        lock (Gate)
        {
            if (End is not null)
            {
                return Refusal.UnknownClient(Id, End);
            }

            var room = Broker.Limits.MaxSubscriptions - _subscriptions.Count;
            if (subscriptions.Length > room && subscriptions.Select(one => one.Pattern).Distinct().Count(pattern => !Has(pattern)) > room)
            {
                return Refusal.TooManySubscriptions(Broker.Limits);
            }

            foreach (var subscription in subscriptions)
            {
                added |= notice is null ? Added.Quietly : AddNotice(new Notice(notice, subscription.Pattern));
                Put(subscription);
            }
        }

        Act(added, null);
        return null;
    }

    /// <returns>Whether it had the subscription.</returns>
    public bool Unsubscribe(string pattern)
    {
        lock (Gate)
        {
            return Remove(pattern, withGrace: false);
        }
    }

    /// <summary>Ends a subscription that the client has not asked to end, and tells it so.</summary>
    public void Withdraw(string pattern)
    {
        if (Unsubscribe(pattern))
        {
            Notify(new Notice(Notice.Unsubscribed, pattern));
        }
    }

    public void Notify(Notice notice, ReplayMark? mark = null)
    {
        Added added;
        lock (Gate)
        {
            added = AddNotice(notice, mark);
        }

        Act(added, null);
    }

    /// <summary>
    /// Tells of a gap in this node's live flow. A subscription that is replaying may have had those messages from another
    /// node, so it is left to find its own gaps.
    /// </summary>
    public void TellGap(string pattern, Position? goOnFrom)
    {
        Added added;
        lock (Gate)
        {
            if (Find(pattern)?.Replay?.Held.TryLeaveToHistory() == true)
            {
                return;
            }

            added = AddNotice(new Notice(Notice.Gap, pattern, goOnFrom));
        }

        Broker.Totals.Gaps.Add(Totals.GapInEngine);
        Act(added, null);
    }

    /// <summary>Queues a message from history. False if the replay is no longer wanted.</summary>
    public bool Replay(Replay replay, Message message)
    {
        Added added;
        lock (Gate)
        {
            if (!IsReplaying(replay))
            {
                return false;
            }

            added = AddAll(replay.Held.TakeThrough(message.Position!.Value), replay);
            added |= Selection.Takes(Find(replay.Mark.Subscription)!, message) ? AddReplayed(message, replay) : Added.Quietly;
        }

        Act(added, message);
        return true;
    }

    /// <summary>Ends a replay that has reached this position. False if live messages beyond it were let go and must be read.</summary>
    public bool TryGoLive(Replay replay, Position? reached)
    {
        Added added;
        lock (Gate)
        {
            if (!IsReplaying(replay))
            {
                return true;
            }

            if (replay.Held.TakeRest(ref reached) is not { } rest)
            {
                return false;
            }

            added = AddAll(rest, replay) | AddNotice(new Notice(Notice.Live, replay.Mark.Subscription, reached), replay.Mark);
            Find(replay.Mark.Subscription)!.Replay = null;
            _replaying--;
        }

        Act(added, null);
        return true;
    }

    public sealed override void Close(SessionEnd end)
    {
        lock (Gate)
        {
            if (End is not null)
            {
                return;
            }

            MarkEnded(end);

            // A user may be back in a moment, on a new session. An anonymous member is this session and no other.
            foreach (var subscription in _subscriptions.ToArray())
            {
                Remove(subscription.Pattern, withGrace: IsMoving || subscription.Seat is { IsAnonymous: false });
            }
        }

        Pass?.Release();
        Calls?.End();

        // The door comes first, so that it can already say why when a request no longer finds the session.
        OnEnded(end);
        Broker.Forget(this, end);
    }

    /// <summary>Called once, on any thread.</summary>
    protected abstract void OnEnded(SessionEnd end);

    /// <summary>
    /// For a session that outlives its connections: whether it has none just now. It holds its seats only while it has
    /// one. Called under the lock.
    /// </summary>
    protected void SetAway(bool away)
    {
        foreach (var subscription in _away == away || _seats == 0 ? [] : _subscriptions.ToArray())
        {
            if (subscription.Seat is not null && away)
            {
                Broker.Seats.StepAway(subscription.Pattern, subscription.Seat, this);
            }
            else if (subscription.Seat is not null)
            {
                Broker.Seats.Take(subscription.Pattern, subscription.Seat, this);
            }
        }

        _away = away;
    }

    protected sealed override IEnumerable<Notice> NoticesOfSkipping(Message discarded) =>
        from subscription in WantsNotices ? Selection.Taking(discarded).ToArray() : []
        where subscription.Replay is null
        select new Notice(Notice.Gap, subscription.Pattern);

    private Subscription? Find(string pattern)
    {
        lock (Gate)
        {
            return _subscriptions.Find(pattern);
        }
    }

    private Added AddNotice(Notice notice, ReplayMark? mark = null) =>
        !WantsNotices ? Added.Quietly : Add(mark is null ? notice.ToMessage() : notice.ToMessage().AsPartOf(mark));

    private Added AddAll(IEnumerable<Message> messages, Replay replay) =>
        messages.Aggregate(Added.Quietly, (added, message) => added | AddReplayed(message, replay));

    private Added AddReplayed(Message message, Replay replay)
    {
        replay.Uncounted++;
        return Add(message.AsPartOf(replay.Mark));
    }

    private void Put(Subscription subscription)
    {
        var (pattern, old) = (subscription.Pattern, _subscriptions.Find(subscription.Pattern));
        if (subscription.Replay is { } replay)
        {
            AbandonReplay(old);
            subscription.Mark = replay.Mark;
            _replaying++;
        }
        else
        {
            // Faye clients repeat a subscribe for each listener, which must not cut a replay short.
            (subscription.Replay, subscription.Mark) = (old?.Replay, old?.Mark);
        }

        _subscriptions.Put(subscription);
        _selective |= subscription.IsSelective;
        subscription.Seat = old is null ? Broker.Seats.MemberFor(this, pattern) : old.Seat;
        if (old is not null)
        {
            return;
        }

        Broker.Index.Add(pattern, this);
        Broker.Events.Raise(BelfryEventType.Subscribe, this, pattern);
        if (subscription.Seat is { } member)
        {
            _seats++;
            Broker.Seats.Take(pattern, member, this);
            if (_away)
            {
                Broker.Seats.StepAway(pattern, member, this);
            }
        }
    }

    private bool Remove(string pattern, bool withGrace)
    {
        if (_subscriptions.Find(pattern) is not { } subscription)
        {
            return false;
        }

        _subscriptions.Remove(pattern);
        AbandonReplay(subscription);
        Broker.Index.Remove(pattern, this);
        Broker.Events.Raise(BelfryEventType.Unsubscribe, this, pattern);
        if (subscription.Seat is { } member)
        {
            _seats--;
            Broker.Seats.Release(pattern, member, this, _away, withGrace);
        }

        return true;
    }

    private void AbandonReplay(Subscription? subscription)
    {
        // The client of a session that has ended may still take its queue, which must then have no hole.
        subscription?.Mark?.IsVoid = End is null;
        if (subscription?.Replay is { } replay)
        {
            _replays?.Remove(replay);
            _replaying--;
        }
    }

    // One copy for all the live subscriptions that take a message, and one held for each that is still replaying.
    private Added Select(Delivery delivery, ref long leftOut)
    {
        var added = Added.Quietly;
        for (var i = 0; i < delivery.Count; i++)
        {
            var message = delivery[i];
            var (isLive, isHeld) = (false, false);
            foreach (var subscription in Selection.Taking(message))
            {
                (isLive, isHeld) = (isLive || subscription.Replay is null, isHeld || subscription.Replay is not null);
                added |= subscription.Replay?.Held.TryAdd(message) == false ? Added.TooMuch : Added.Quietly;
            }

            var takes = isLive || (message.Audience?.User is not null && !isHeld);
            added |= takes ? Add(message) : Added.Quietly;
            leftOut += takes ? 0 : 1;
        }

        return added;
    }
}
