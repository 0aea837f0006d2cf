using Belfry.Hooks;
using Belfry.Messages;

namespace Belfry.Sessions;

/// <summary>
/// The part of a <see cref="Session"/> that holds what waits for its client: a bounded queue, behind the outgoing hooks.
/// Thread-safe.
/// </summary>
internal abstract class Mailbox(Broker broker)
{
    private DeliveryQueue _queue;
    private OutgoingStage? _outgoing;
    private TaskCompletionSource? _room;
    private int _pauses;
    private int _resumes;
    private int _thinnedTo;

    /// <summary>What follows from adding to the queue. It is acted on after the lock is let go.</summary>
    [Flags]
    protected enum Added
    {
        Quietly = 0,
        First = 1,
        TooMuch = 2,
    }

    public Broker Broker { get; } = broker;

    public SessionEnd? End { get; private set; }

    public bool HasDeliveries => !_queue.IsEmpty && Volatile.Read(ref _pauses) == 0;

    /// <summary>How often <see cref="Resume"/> has been called.</summary>
    public int Resumes => Volatile.Read(ref _resumes);

    /// <summary>Completes when the outgoing hooks have seen all that was delivered so far.</summary>
    protected Task HooksSettled => _outgoing?.Settled ?? Task.CompletedTask;

    /// <summary>Exact only under the lock.</summary>
    public long WaitingBytes => _queue.Bytes + (_outgoing?.Bytes ?? 0);

    /// <summary>Taken before the index's lock, and never held while calling the door or the engine.</summary>
    protected Lock Gate { get; } = new();

    // Low, so that a replay leaves most of the queue to the session's live subscriptions.
    private bool HasRoom => End is not null || WaitingBytes <= Broker.Limits.StepBytes;

    /// <summary>The next delivery, or null. Take until null: <see cref="OnDeliveries"/> comes only after that.</summary>
    /// <param name="resumes">
    /// For a door that writes replies first: <see cref="Resumes"/> as it was before it looked for them. Nothing is given
    /// if that has changed, since a delivery would overtake the reply that it was paused for; the door is signalled again.
    /// </param>
    public Delivery? Take(int? resumes = null)
    {
        if (!HasDeliveries)
        {
            return null;
        }

        lock (Gate)
        {
            var taken = _pauses == 0 && (resumes ?? _resumes) == _resumes ? _queue.Take() : null;
            while (taken is Message { Mark.IsVoid: true })
            {
                taken = _queue.Take();
            }

            SignalRoom();
            return taken;
        }
    }

    /// <summary>Lets deliveries queue up untaken until <see cref="Resume"/>.</summary>
    public void Pause()
    {
        lock (Gate)
        {
            _pauses++;
        }
    }

    public void Resume()
    {
        lock (Gate)
        {
            _pauses--;
            _resumes++;
        }

        Act(HasDeliveries ? Added.First : Added.Quietly, null);
    }

    /// <summary>Empties the queue, paused or not, and puts back what the function makes of its messages.</summary>
    public void Rearrange(Func<List<Message>, IEnumerable<Message>> rearrange)
    {
        lock (Gate)
        {
            List<Message> waiting = [];
            while (_queue.Take() is { } delivery)
            {
                waiting.AddRange(Enumerable.Range(0, delivery.Count).Select(i => delivery[i]).Where(message => message.Mark?.IsVoid != true));
            }

            foreach (var message in rearrange(waiting))
            {
                _queue.Add(message);
            }
        }
    }

    /// <summary>Completes when little is waiting, or the session has ended.</summary>
    public Task WaitForRoomAsync()
    {
        lock (Gate)
        {
            return HasRoom ? Task.CompletedTask : (_room ??= new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;
        }
    }

    /// <summary>Queues a delivery that has passed the outgoing hooks, or just takes note that they have withheld one.</summary>
    public void Enqueue(Delivery? delivery)
    {
        var added = Added.Quietly;
        lock (Gate)
        {
            added = delivery is null ? added : Add(delivery, throughHooks: false);
            SignalRoom();
        }

        Act(added, delivery);
    }

    /// <summary>Ends the session, unless it has ended already.</summary>
    public abstract void Close(SessionEnd end);

    /// <summary>There is something to take. Called on any thread, event loops included: it must only signal.</summary>
    protected abstract void OnDeliveries();

    /// <summary>The notices that tell of a discarded message. Called under the lock.</summary>
    protected abstract IEnumerable<Notice> NoticesOfSkipping(Message discarded);

    /// <summary>Called under the lock.</summary>
    protected void MarkEnded(SessionEnd end)
    {
        End = end;
        _queue = end.KeepsQueue ? _queue : default;
        SignalRoom();
    }

    /// <summary>Called under the lock.</summary>
    protected Added Add(Delivery delivery) => Add(delivery, Broker.Hooks.HasOutgoing);

    /// <summary>Called outside the lock.</summary>
    protected void Act(Added added, Delivery? delivery)
    {
        if (added.HasFlag(Added.TooMuch))
        {
            Close(SessionEnd.TooSlow(Broker.Limits) with { Channel = delivery?[0].Channel });
        }
        else if (added.HasFlag(Added.First))
        {
            OnDeliveries();
        }
    }

    private Added Add(Delivery delivery, bool throughHooks)
    {
        if (End is not null)
        {
            return Added.Quietly;
        }

        var (waiting, wasEmpty) = (WaitingBytes, _queue.IsEmpty);
        if (throughHooks)
        {
            (_outgoing ??= new OutgoingStage((Session)this)).Add(delivery);
        }
        else
        {
            _queue.Add(delivery);
        }

        _thinnedTo = waiting == 0 ? 0 : _thinnedTo;
        var thinned = false;
        if (waiting > 0 && !HasPlaceFor(delivery, waiting + delivery.Size, out thinned))
        {
            return Added.TooMuch;
        }

        // Thinning empties the queue for a moment. A door that looked just then, without the lock, waits to be signalled.
        return (wasEmpty || thinned) && !_queue.IsEmpty ? Added.First : Added.Quietly;
    }

    // Thinning starts once the client is clearly behind, not at the limit: megabytes of stale values are no use to it.
    // It is not done again until the queue has doubled, and at the limit it must free a good part, which bounds its cost.
    private bool HasPlaceFor(Delivery delivery, long waiting, out bool thinned)
    {
        var limits = Broker.Limits;
        var isFull = waiting > limits.MaxQueueBytes;
        thinned = isFull || (waiting > 2L * Math.Max(limits.StepBytes, _thinnedTo) && KeepLatest.Covers(delivery));
        if (thinned)
        {
            var discarded = KeepLatest.Thin(ref _queue);
            discarded.AddRange(_outgoing?.Thin() ?? []);
            Broker.Totals.MessagesSkipped.Add(discarded.Count);
            KeepLatest.PutFirst(ref _queue, discarded.Where(message => message.Position is not null).SelectMany(NoticesOfSkipping));
            _thinnedTo = (int)Math.Min(WaitingBytes, int.MaxValue);
            SignalRoom();
        }

        return !isFull || WaitingBytes <= limits.MaxQueueBytes * 7L / 8;
    }

    private void SignalRoom()
    {
        if (_room is not null && HasRoom)
        {
            _room.SetResult();
            _room = null;
        }
    }
}
