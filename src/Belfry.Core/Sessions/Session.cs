using Belfry.Access;
using Belfry.Channels;
using Belfry.History;
using Belfry.Messages;
using Belfry.Presence;
using Belfry.Rpc;
using Belfry.Subscriptions;

namespace Belfry.Sessions;

/// <summary>
/// One client as the broker sees it, from its opening to its end. It keeps the index, presence and events in step with its
/// subscriptions. A door derives from it to learn when there is something to take, and when it is over. Thread-safe.
/// </summary>
internal abstract class Session(Broker broker, Caller caller, string? id = null) : Recipient(broker, caller, id)
{
    private ReplayQueue? _replays;
    private HeldSeats _seats;

    /// <summary>The door's name in lists and metrics: <c>bayeux</c>, <c>ws</c>, <c>sse</c> and so on.</summary>
    public abstract string Door { get; }

    /// <summary>How the caps count it.</summary>
    public virtual Occupant Occupant => Occupant.Connection;

    public DateTimeOffset OpenedAt { get; } = broker.Time.GetUtcNow();

    /// <summary>Where its deliveries are fanned out, or null for the publisher's own thread.</summary>
    public Lane? Lane { get; private set; }

    /// <summary>Null for an anonymous session that no cap counts.</summary>
    public SessionPass? Pass { get; set; }

    /// <summary>Null until its first call.</summary>
    public SessionCalls? Calls { get; private set; }

    /// <summary>Set while it is being copied from another node, or to one. Its client has done nothing, so no event is raised.</summary>
    public bool IsMoving { get; set; }

    public ReplayQueue Replays => LazyInitializer.EnsureInitialized(ref _replays, () => new ReplayQueue(this));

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
                var patterns = Subscriptions().Select(subscription => subscription.Pattern);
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

            var room = Broker.Limits.MaxSubscriptions - SubscriptionCount;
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
            foreach (var subscription in Subscriptions())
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
    protected void SetAway(bool away) => _seats.SetAway(this, away);

    protected sealed override void OnReplayAbandoned(Replay replay) => _replays?.Remove(replay);

    private void Put(Subscription subscription)
    {
        if (Keep(subscription) is { } replaced)
        {
            subscription.Seat = replaced.Seat;
            return;
        }

        Broker.Index.Add(subscription.Pattern, this);
        Broker.Events.Raise(BelfryEventType.Subscribe, this, Broker.Spellings.Canonical(subscription.Pattern));
        _seats.Take(this, subscription);
        foreach (var other in SortsByName ? [] : Broker.Spellings.Several(subscription.Pattern) ?? [])
        {
            if (other != subscription.Pattern)
            {
                Remove(other, withGrace: false);
            }
        }
    }

    private bool Remove(string pattern, bool withGrace)
    {
        if (Discard(pattern) is not { } subscription)
        {
            return false;
        }

        Broker.Index.Remove(pattern, this);
        Broker.Events.Raise(BelfryEventType.Unsubscribe, this, Broker.Spellings.Canonical(pattern));
        _seats.Release(this, subscription, withGrace);
        return true;
    }
}
