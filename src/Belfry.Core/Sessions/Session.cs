
namespace Belfry.Sessions;

/// <summary>
/// One client as the broker sees it, from its opening to its end. It holds the one lock over its parts: the subscriptions
/// say which messages it takes, and the mailbox keeps those until its door takes them. Thread-safe.
/// </summary>
internal sealed class Session(SessionContext node, ISessionHandler handler, Caller caller, string? id) : ISessionInfo, ISkipReporter
{
    // Taken before the index's lock, and never held while signalling the handler or calling the engine.
    private readonly Lock _gate = new();
    private Mailbox _mailbox = new(node.Limits);
    private SubscriptionSet _subscriptions;
    private ISessionAttachment[] _attachments = [];

    public string Id { get; } = id ?? NewId();

    public string PublicId => field ??= handler.HasOwnChannels ? ChannelName.OwnerPrefix + PublicIdOf(Id) : PublicIdOf(Id);

    public string Door => handler.Door;

    public Caller Caller { get; set; } = caller;

    /// <summary>Set before it is opened. A renewal replaces it, but never with another user's.</summary>
    public Identity? Identity { get; set; }

    public string? UserId => Identity?.UserId;

    public ISessionHandler Handler => handler;

    public DateTimeOffset OpenedAt { get; } = node.Time.GetUtcNow();

    public SessionEnd? End { get; private set; }

    /// <summary>Where its deliveries are fanned out, or null for the publisher's own thread.</summary>
    public Lane? Lane { get; private set; }

    /// <summary>Whether its client understands notices. Set before it is opened.</summary>
    public bool WantsNotices { get; set; }

    /// <summary>Set while it is being copied from another node, or to one. Its client has done nothing meanwhile.</summary>
    public bool IsMoving { get; set; }

    /// <summary>Whether it outlives its connections, and has none just now.</summary>
    public bool IsAway { get; private set; }

    public bool HasDeliveries => _mailbox.HasDeliveries;

    public int Resumes => _mailbox.Resumes;

    public long WaitingBytes => _mailbox.WaitingBytes;

    public ReplaySteps Replays => new(this, node.Totals);

    private Selection Selection => new(this, _subscriptions, node.Access, node.Spellings);

    public static string NewId() => Secrets.GenerateId(31);

    public static string PublicIdOf(string id) => Secrets.Fingerprint(id)[..20];

    /// <summary>Ends the session, unless it has ended already.</summary>
    public void Close(SessionEnd end)
    {
        lock (_gate)
        {
            if (End is not null)
            {
                return;
            }

            End = end;
            _mailbox.Close(end.KeepsQueue);
            Array.ForEach(_subscriptions.ToArray(), subscription => Remove(subscription.Pattern));
        }

        Array.ForEach(_attachments, attachment => attachment.OnSessionEnded());

        // The door comes first, so that it can already say why when a request no longer finds the session.
        handler.OnEnded(end);
        node.OnEnded(this, end);
    }

    /// <summary>What a feature keeps for this session, if it has needed to.</summary>
    public T? Attached<T>()
        where T : class, ISessionAttachment => Array.Find(_attachments, static attachment => attachment is T) as T;

    /// <summary>Keeps it, unless there is one of its type, and gives the one that is kept.</summary>
    public T Attach<T>(T attachment)
        where T : class, ISessionAttachment
    {
        lock (_gate)
        {
            if (Attached<T>() is { } existing)
            {
                return existing;
            }

            _attachments = [.. _attachments, attachment];
            return attachment;
        }
    }

    public void SetAway(bool isAway)
    {
        lock (_gate)
        {
            if (IsAway != isAway)
            {
                IsAway = isAway;
                foreach (var observer in node.Observers)
                {
                    observer.OnAwayChanged(this);
                }
            }
        }
    }

    /// <summary>Takes a lane unless it has one. It never changes lanes: a message in the old one could be overtaken through the new.</summary>
    public void AdoptLane(Lane lane)
    {
        lock (_gate)
        {
            if (Lane is null)
            {
                var patterns = _subscriptions.ToArray().Select(subscription => subscription.Pattern);
                node.Index.Regroup(UserId is null ? patterns : patterns.Append(SubscriptionIndex.KeyOfUser(UserId)), () => Lane = lane);
            }
        }
    }

    public Subscription[] Subscriptions()
    {
        lock (_gate)
        {
            return _subscriptions.ToArray();
        }
    }

    public Subscription? Find(string pattern)
    {
        lock (_gate)
        {
            return _subscriptions.Find(pattern);
        }
    }

    public bool Has(string pattern) => Find(pattern) is not null;

    public bool HasAnySpellingOf(string pattern) => Array.Exists(node.Spellings.All(pattern), Has);

    /// <summary>Adds all or none, with a notice for each if one is named. One for a pattern that it has replaces the old.</summary>
    public Refusal? Subscribe(Subscription[] subscriptions, string? notice = null)
    {
        using var change = BeginChange();
        if (End is not null)
        {
            return Refusal.UnknownClient(Id, End);
        }

        if (!_subscriptions.HasRoomFor(subscriptions, node.Limits.MaxSubscriptions))
        {
            return Refusal.TooManySubscriptions(node.Limits);
        }

        foreach (var subscription in subscriptions)
        {
            if (notice is not null)
            {
                change.Add(new Notice(notice, subscription.Pattern));
            }

            Put(subscription);
        }

        return null;
    }

    /// <returns>Whether it had the subscription.</returns>
    public bool Unsubscribe(string pattern)
    {
        lock (_gate)
        {
            return Remove(pattern);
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

    /// <summary>Queues what its subscriptions take of a delivery that was routed to it, and says how many messages they left.</summary>
    public int Deliver(Delivery delivery, bool isPlain)
    {
        Added added;
        var leftOut = 0;
        lock (_gate)
        {
            added = isPlain && _subscriptions.TakeAllPlain ? Add(delivery) : AddSelected(delivery, out leftOut);
        }

        Signal(added, delivery);
        return leftOut;
    }

    /// <summary>Takes the lock, for steps that must happen as one.</summary>
    public Change BeginChange() => new(this);

    /// <summary>Queues a message whatever the subscriptions say.</summary>
    public void DeliverUnasked(Message message)
    {
        using var change = BeginChange();
        change.Add(message);
    }

    /// <summary>Queues a delivery past the subscriptions and the outgoing hooks, or just takes note that the hooks have withheld one.</summary>
    public void Enqueue(Delivery? delivery)
    {
        Added added;
        lock (_gate)
        {
            added = _mailbox.AddPastHooks(delivery, this);
        }

        Signal(added, delivery);
    }

    public void Notify(Notice notice, ReplayMark? mark = null)
    {
        using var change = BeginChange();
        change.Add(notice, mark);
    }

    /// <inheritdoc cref="Mailbox.Take"/>
    public Delivery? Take(int? resumes = null)
    {
        if (!HasDeliveries)
        {
            return null;
        }

        lock (_gate)
        {
            return _mailbox.Take(resumes);
        }
    }

    /// <summary>Lets deliveries queue up untaken until <see cref="Resume"/>.</summary>
    public void Pause()
    {
        lock (_gate)
        {
            _mailbox.Pause();
        }
    }

    public void Resume()
    {
        Added added;
        lock (_gate)
        {
            added = _mailbox.Resume();
        }

        Signal(added);
    }

    /// <inheritdoc cref="Mailbox.Rearrange"/>
    public void Rearrange(Func<List<Message>, IEnumerable<Message>> rearrange)
    {
        lock (_gate)
        {
            _mailbox.Rearrange(rearrange);
        }
    }

    /// <inheritdoc cref="Mailbox.WaitForRoomAsync"/>
    public Task WaitForRoomAsync()
    {
        lock (_gate)
        {
            return _mailbox.WaitForRoomAsync();
        }
    }

    /// <summary>Completes when all that has been dispatched to it so far has passed its lane and the outgoing hooks.</summary>
    public async Task SettleAsync()
    {
        await (Lane?.SettleAsync() ?? Task.CompletedTask);
        await (_mailbox.Outgoing?.Settled ?? Task.CompletedTask);
    }

    IEnumerable<Notice> ISkipReporter.Report(List<Message> skipped)
    {
        node.Totals.MessagesSkipped.Add(skipped.Count);
        if (skipped.Count > 0)
        {
            handler.OnSkipped();
        }

        return WantsNotices ? Selection.GapsLeftBy(skipped) : [];
    }

    private void Signal(Added added, Delivery? delivery = null)
    {
        if ((added & Added.TooMuch) != 0)
        {
            Close(SessionEnd.TooSlow(node.Limits) with { Channel = delivery?[0].Channel });
        }
        else if ((added & Added.First) != 0)
        {
            handler.OnDeliveries();
        }
    }

    private Added Add(Delivery delivery)
    {
        if (node.Hooks.HasOutgoing)
        {
            _mailbox.Outgoing ??= OutgoingHooks.StageFor(this, node.Hooks);
        }

        return _mailbox.Add(delivery, this);
    }

    private Added AddSelected(Delivery delivery, out int leftOut)
    {
        var added = Added.Quietly;
        leftOut = 0;
        for (var i = 0; i < delivery.Count; i++)
        {
            var copies = Selection.Offer(delivery[i], handler, out var overflows);
            added |= overflows ? Added.TooMuch : Added.Quietly;
            if (copies.First is null)
            {
                leftOut++;
                continue;
            }

            added |= Add(copies.First);
            foreach (var other in copies.Others ?? [])
            {
                added |= Add(other);
            }
        }

        return added;
    }

    private void Put(Subscription subscription)
    {
        if (!_subscriptions.Put(subscription))
        {
            return;
        }

        node.Index.Add(subscription.Pattern, this);
        foreach (var observer in node.Observers)
        {
            observer.OnSubscribed(this, subscription);
        }

        foreach (var other in handler.SortsByName ? [] : node.Spellings.Several(subscription.Pattern) ?? [])
        {
            if (other != subscription.Pattern)
            {
                Remove(other);
            }
        }
    }

    private bool Remove(string pattern)
    {
        // The client of a session that has ended may still take its queue, which must then have no hole.
        if (_subscriptions.Remove(pattern, voidsReplay: End is null) is not { } subscription)
        {
            return false;
        }

        node.Index.Remove(pattern, this);
        foreach (var observer in node.Observers)
        {
            observer.OnUnsubscribed(this, subscription);
        }

        return true;
    }

    /// <summary>The session while its lock is held. Disposing of it lets the lock go, and then acts on what was queued.</summary>
    public ref struct Change(Session session)
    {
        private Lock.Scope _held = session._gate.EnterScope();
        private Added _added;
        private Message? _last;

        public readonly ref SubscriptionSet Subscriptions => ref session._subscriptions;

        public readonly Selection Selection => session.Selection;

        public void Add(Message message) => (_added, _last) = (_added | session.Add(message), message);

        public void Add(Notice notice, ReplayMark? mark = null)
        {
            if (session.WantsNotices)
            {
                _added |= session.Add(mark is null ? notice.ToMessage() : notice.ToMessage().AsPartOf(mark));
            }
        }

        public void Dispose()
        {
            _held.Dispose();
            session.Signal(_added, _last);
        }
    }
}
