using System.Security.Cryptography;
using Belfry.Access;
using Belfry.History;
using Belfry.Messages;
using Belfry.Subscriptions;
using Belfry.Telemetry;

namespace Belfry.Sessions;

/// <summary>
/// The part of a <see cref="Session"/> that decides what goes into its mailbox, live or replayed, by who it is and what it
/// subscribes to. It is a base class so that a session stays one object. Thread-safe.
/// </summary>
internal abstract class Recipient(Broker broker, Caller caller, string? id) : Mailbox(broker)
{
    private SubscriptionSet _subscriptions;

    // Never cleared: a message routed here through a guarded wildcard may still be in the lane after that has gone.
    private bool _selective;
    private int _replaying;

    /// <summary>160 random bits: on Bayeux this is the session's only credential.</summary>
    public string Id { get; } = id ?? RandomNumberGenerator.GetString("0123456789abcdefghijklmnopqrstuvwxyz", 31);

    /// <summary>Names the session to backends and other clients without giving its credential away.</summary>
    public string PublicId => field ??= PublicIdOf(Id);

    /// <summary>Who holds the session now.</summary>
    public Caller Caller { get; protected set; } = caller;

    /// <summary>Set before it is opened. A renewal replaces it, but never with another user's.</summary>
    public Identity? Identity { get; set; }

    public string? UserId => Identity?.UserId;

    /// <summary>Whether its client understands notices. Set before it is opened.</summary>
    public bool WantsNotices { get; set; }

    /// <summary>Exact only under the lock.</summary>
    protected int SubscriptionCount => _subscriptions.Count;

    /// <summary>
    /// Whether its client hands each message to listeners by the channel's name. It then needs a copy under each spelling
    /// that it has asked for. To any other client that would be a repeat.
    /// </summary>
    protected virtual bool SortsByName => false;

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

    public Subscription[] Subscriptions()
    {
        lock (Gate)
        {
            return _subscriptions.ToArray();
        }
    }

    public bool Has(string pattern) => Find(pattern) is not null;

    public bool HasAnySpellingOf(string pattern) => Array.Exists(Broker.Spellings.All(pattern), Has);

    /// <summary>Whether the replay is still wanted: its subscription has not gone live, ended or been resumed anew.</summary>
    public bool IsReplaying(Replay replay) => Find(replay.Mark.Subscription)?.Replay == replay;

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
    /// node, so it is left to find its own gaps. Without a position, the gap is in what history does not keep.
    /// </summary>
    public void TellGap(string pattern, Position? goOnFrom)
    {
        Added added;
        lock (Gate)
        {
            if (goOnFrom is not null && Find(pattern)?.Replay?.Held.TryLeaveToHistory() == true)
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

    /// <summary>Called under the lock.</summary>
    protected abstract void OnReplayAbandoned(Replay replay);

    /// <summary>Whether its client can be sent a message with this name.</summary>
    protected virtual bool CanCarry(string channel) => true;

    /// <summary>Adds a subscription, and gives the one that it replaces. Called under the lock.</summary>
    protected Subscription? Keep(Subscription subscription)
    {
        var old = _subscriptions.Find(subscription.Pattern);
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
        return old;
    }

    /// <summary>Removes a subscription, and gives it if there was one. Called under the lock.</summary>
    protected Subscription? Discard(string pattern)
    {
        var subscription = _subscriptions.Find(pattern);
        _subscriptions.Remove(pattern);
        AbandonReplay(subscription);
        return subscription;
    }

    /// <summary>Called under the lock.</summary>
    protected Added AddNotice(Notice notice, ReplayMark? mark = null) =>
        !WantsNotices ? Added.Quietly : Add(mark is null ? notice.ToMessage() : notice.ToMessage().AsPartOf(mark));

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

    private Added AddAll(IEnumerable<Message> messages, Replay replay) =>
        messages.Aggregate(Added.Quietly, (added, message) => added | AddReplayed(message, replay));

    private Added AddReplayed(Message message, Replay replay)
    {
        replay.Uncounted++;
        return Add(message.AsPartOf(replay.Mark));
    }

    private void AbandonReplay(Subscription? subscription)
    {
        // The client of a session that has ended may still take its queue, which must then have no hole.
        subscription?.Mark?.IsVoid = End is null;
        if (subscription?.Replay is { } replay)
        {
            OnReplayAbandoned(replay);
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
            var (isLive, isHeld, spelled) = (false, false, message.Audience?.Spelled);
            foreach (var subscription in Selection.Taking(message))
            {
                (isLive, isHeld) = (isLive || subscription.Replay is null, isHeld || subscription.Replay is not null);
                added |= subscription.Replay?.Held.TryAdd(spelled?.For(subscription.Pattern) ?? message) == false ? Added.TooMuch : Added.Quietly;
            }

            var takes = isLive || (message.Audience?.User is not null && !isHeld);
            added |= !takes ? Added.Quietly : spelled is null || !isLive ? Add(message) : AddAsSpelled(spelled);
            leftOut += takes ? 0 : 1;
        }

        return added;
    }

    private Added AddAsSpelled(SpelledCopies spelled)
    {
        var taking = Selection.Taking(spelled.Canonical);
        if (taking is [var only])
        {
            return Add(spelled.For(only.Pattern) is var own && CanCarry(own.Channel) ? own : spelled.Canonical);
        }

        // A client that does not sort gets the name that it asked for itself, before one that the backend chose for it.
        var live = taking.ToArray().Where(one => one.Replay is null).OrderBy(one => one.IsStanding).Select(one => one.Pattern);
        var copies = spelled.For(live.Where(pattern => CanCarry(spelled.For(pattern).Channel))).DefaultIfEmpty(spelled.Canonical);
        return (SortsByName ? copies : copies.Take(1)).Aggregate(Added.Quietly, (added, copy) => added | Add(copy));
    }
}
