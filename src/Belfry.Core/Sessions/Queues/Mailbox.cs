namespace Belfry.Sessions;

/// <summary>What follows from a change of a mailbox. Its owner acts on it after letting go of its lock.</summary>
[Flags]
internal enum Added
{
    Quietly = 0,
    First = 1,
    TooMuch = 2,
}

/// <summary>Is told which messages a mailbox has discarded, and gives the notices that go in their place.</summary>
internal interface ISkipReporter
{
    IEnumerable<Notice> Report(List<Message> skipped);
}

/// <summary>What waits for one client: a bounded queue. A struct, so that it costs a session no object. Not thread-safe.</summary>
internal struct Mailbox(LimitOptions limits)
{
    private DeliveryQueue _queue;
    private TaskCompletionSource? _room;
    private volatile int _pauses;
    private volatile int _resumes;
    private int _thinnedTo;
    private bool _isClosed;

    /// <summary>If there is one, deliveries wait there first, and count against the same limit.</summary>
    public OutgoingStage? Outgoing { get; set; }

    /// <summary>Any thread may read this and the next two.</summary>
    public readonly bool HasDeliveries => !_queue.IsEmpty && _pauses == 0;

    public readonly int Resumes => _resumes;

    public readonly long WaitingBytes => _queue.Bytes + (Outgoing?.Bytes ?? 0);

    // Low, so that a replay leaves most of the queue to the session's live subscriptions.
    private readonly bool HasRoom => _isClosed || WaitingBytes <= limits.StepBytes;

    public Added Add(Delivery delivery, ISkipReporter skips) => Add(delivery, Outgoing, skips);

    /// <summary>Queues what comes out of <see cref="Outgoing"/>. Null, for a message that was withheld, may still make room.</summary>
    public Added AddPastHooks(Delivery? delivery, ISkipReporter skips)
    {
        var added = delivery is null ? Added.Quietly : Add(delivery, null, skips);
        SignalRoom();
        return added;
    }

    /// <summary>The next delivery, or null. Take until null: only after that is the next one signalled.</summary>
    /// <param name="resumes">
    /// For a door that writes replies first: <see cref="Resumes"/> as it was before it looked for them. Nothing is given
    /// if that has changed, since a delivery would overtake the reply that it was paused for; the door is signalled again.
    /// </param>
    public Delivery? Take(int? resumes = null)
    {
        var taken = _pauses == 0 && (resumes ?? _resumes) == _resumes ? _queue.Take() : null;
        while (taken is Message { Mark.IsVoid: true })
        {
            taken = _queue.Take();
        }

        SignalRoom();
        return taken;
    }

    public void Pause() => _pauses++;

    public Added Resume()
    {
        _pauses--;
        _resumes++;
        return HasDeliveries ? Added.First : Added.Quietly;
    }

    /// <summary>Empties the queue, paused or not, and puts back what the function makes of its messages.</summary>
    public void Rearrange(Func<List<Message>, IEnumerable<Message>> rearrange)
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

    /// <summary>Completes when little is waiting, or the mailbox is closed.</summary>
    public Task WaitForRoomAsync() => HasRoom ? Task.CompletedTask : (_room ??= new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;

    public void Close(bool keepsQueue)
    {
        _isClosed = true;
        _queue = keepsQueue ? _queue : default;
        SignalRoom();
    }

    private Added Add(Delivery delivery, OutgoingStage? stage, ISkipReporter skips)
    {
        if (_isClosed)
        {
            return Added.Quietly;
        }

        var (waiting, wasEmpty) = (WaitingBytes, _queue.IsEmpty);
        if (stage is null)
        {
            _queue.Add(delivery);
        }
        else
        {
            stage.Add(delivery);
        }

        if (waiting == 0)
        {
            _thinnedTo = 0;
        }
        else if (NeedsThinning(delivery, waiting + delivery.Size))
        {
            return Thin(isFull: waiting + delivery.Size > limits.MaxQueueBytes, skips);
        }

        return wasEmpty && !_queue.IsEmpty ? Added.First : Added.Quietly;
    }

    // Thinning starts once the client is clearly behind, not at the limit: megabytes of stale values are no use to it.
    // It is not done again until the queue has doubled, and at the limit it must free a good part, which bounds its cost.
    private readonly bool NeedsThinning(Delivery delivery, long waiting) =>
        waiting > limits.MaxQueueBytes || (waiting > 2L * Math.Max(limits.StepBytes, _thinnedTo) && KeepLatest.Covers(delivery));

    private Added Thin(bool isFull, ISkipReporter skips)
    {
        var skipped = KeepLatest.Thin(ref _queue);
        skipped.AddRange(Outgoing?.Thin() ?? []);
        KeepLatest.PutFirst(ref _queue, skips.Report(skipped));
        _thinnedTo = (int)Math.Min(WaitingBytes, int.MaxValue);
        SignalRoom();
        if (isFull && WaitingBytes > limits.MaxQueueBytes * 7L / 8)
        {
            return Added.TooMuch;
        }

        // Thinning empties the queue for a moment. A door that looked just then, without the lock, waits to be signalled.
        return _queue.IsEmpty ? Added.Quietly : Added.First;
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
