using Belfry.Hooks;
using Belfry.Messages;

namespace Belfry.Sessions;

/// <summary>
/// The half of a <see cref="Session"/> that holds what waits for its client: a bounded queue, behind the outgoing hooks.
/// Thread-safe.
/// </summary>
internal abstract class Mailbox(Broker broker)
{
    private DeliveryQueue _queue;
    private OutgoingStage? _outgoing;
    private TaskCompletionSource? _room;
    private int _pauses;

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

    /// <summary>Completes when the outgoing hooks have seen all that was delivered so far.</summary>
    public Task HooksSettled => _outgoing?.Settled ?? Task.CompletedTask;

    /// <summary>Taken before the index's lock, and never held while calling the door or the engine.</summary>
    protected Lock Gate { get; } = new();

    private long WaitingBytes => _queue.Bytes + (_outgoing?.Bytes ?? 0);

    // Low, so that a replay leaves most of the queue to the session's live subscriptions.
    private bool HasRoom => End is not null || WaitingBytes <= Math.Min(Broker.Limits.MaxQueueBytes / 8, 256 * 1024);

    /// <summary>The next delivery, or null. Take until null: <see cref="OnDeliveries"/> comes only after that.</summary>
    public Delivery? Take()
    {
        if (!HasDeliveries)
        {
            return null;
        }

        lock (Gate)
        {
            var taken = _pauses == 0 ? _queue.Take() : null;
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
        }

        Act(HasDeliveries ? Added.First : Added.Quietly, null);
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
    protected abstract IEnumerable<Message> NoticesOfSkipping(Message discarded);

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

        return waiting > 0 && waiting + delivery.Size > Broker.Limits.MaxQueueBytes && !Thin() ? Added.TooMuch
            : wasEmpty && !_queue.IsEmpty ? Added.First
            : Added.Quietly;
    }

    // It must free a good part of the queue, or every further message would have it done again.
    private bool Thin()
    {
        var discarded = KeepLatest.Thin(ref _queue).Concat(_outgoing?.Thin() ?? []).ToList();
        var (kept, notices) = (_queue, discarded.Where(message => message.Position is not null).SelectMany(NoticesOfSkipping));
        _queue = default;
        foreach (var notice in notices.DistinctBy(notice => Convert.ToBase64String(notice.Data)))
        {
            _queue.Add(notice);
        }

        while (kept.Take() is { } delivery)
        {
            _queue.Add(delivery);
        }

        return discarded.Count > 0 && WaitingBytes <= Broker.Limits.MaxQueueBytes * 7L / 8;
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
