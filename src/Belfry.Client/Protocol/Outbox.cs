using Belfry.Client.Links;

namespace Belfry.Client.Protocol;

/// <summary>
/// Publishes and calls in the order made, across sessions. A publish stays until it is acknowledged, and is sent again
/// under the same key; a call is sent at most once.
/// </summary>
internal sealed class Outbox(Lock gate, BelfryClientOptions options)
{
    private const int UsualBatch = 128;
    private const int FullWindow = 2 * UsualBatch;
    private const int BytesPerEntry = 256;

    // The server remembers a key for five minutes. The rest is for the retry to get there.
    private static readonly TimeSpan s_keyLifetime = TimeSpan.FromMinutes(4.5);

    private readonly LinkedList<PendingRequest> _all = [];
    private readonly List<(PendingRequest PendingRequest, RefusedException Refusal)> _refused = [];
    private LinkedListNode<PendingRequest>? _next;
    private Exchange? _exchange;
    private Exception? _closed;
    private long _bytes;
    private int _publishesInFlight;
    private int _callsInFlight;
    private int _refusals;
    private bool _isWaiting;

    /// <summary>
    /// How many publishes may be in flight. After a refusal it is one, so that none can overtake a retry that is refused again.
    /// Each success adds one, which doubles it with every round trip.
    /// </summary>
    private int _window = FullWindow;

    /// <summary>How many more must succeed alone before the window grows, since one of them may be too big.</summary>
    private int _suspects;

    /// <summary>Lowered when the server finds a batch too big.</summary>
    public int MostPerBatch { get; private set; } = UsualBatch;

    /// <summary>Completes when all that is here now has an outcome.</summary>
    public Task Settled
    {
        get
        {
            lock (gate)
            {
                return Task.WhenAll(_all.Select(work => work.Outcome));
            }
        }
    }

    public Task<byte[]> Add(RequestKind kind, byte[] json, CancellationToken cancellationToken)
    {
        var work = new PendingRequest(this, kind, json);
        lock (gate)
        {
            if (_closed is not null || _bytes + SizeOf(work) > options.MaxQueueBytes)
            {
                return Task.FromException<byte[]>(_closed ?? options.QueueFull());
            }

            _bytes += SizeOf(work);
            _all.AddLast(work.Node);
            _next ??= work.Node;
            work.Cancellation = cancellationToken.UnsafeRegister(static (work, token) => ((PendingRequest)work!).Cancel(token), work);
            Pump();
        }

        return work.Outcome;
    }

    public void Cancel(PendingRequest work, CancellationToken cancellationToken)
    {
        lock (gate)
        {
            if (work.Settle(cancellationToken))
            {
                Remove(work);
                Pump();
            }
        }
    }

    public void Attach(Exchange exchange)
    {
        (_exchange, _next) = (exchange, _all.First);
        Pump();
    }

    public void Detach(ConnectionException cause)
    {
        var sent = _all.Where(work => work.Id != 0 && work.SentAt is not null).ToList();
        (_exchange, _isWaiting, _window, _suspects) = (null, false, FullWindow, 0);
        _refused.Clear();
        if (cause.IsTooBig && sent is [var culprit])
        {
            MostPerBatch = UsualBatch;
            Fail(culprit, new RefusedException(413, "", cause.Message));
        }
        else if (cause.IsTooBig)
        {
            // Sent one by one, the message that is too big will show itself.
            (MostPerBatch, _window, _suspects) = (Math.Max(1, MostPerBatch / 4), 1, sent.Count);
        }

        foreach (var work in sent.Where(work => work.Node.List is not null))
        {
            work.InDoubtSince ??= work.SentAt;
            if (work.Kind == RequestKind.Call)
            {
                Fail(work, new OutcomeUnknownException($"The connection was lost, and the call may have run. {cause.Message}", cause));
            }
        }

        foreach (var work in _all)
        {
            work.Id = 0;
            Land(work);
        }
    }

    public void Close(Exception cause)
    {
        _closed = cause;
        while (_all.First?.Value is { } work)
        {
            Fail(work, work.InDoubtSince is null
                ? cause
                : new OutcomeUnknownException($"The message may have been published. {cause.Message}", cause));
        }
    }

    public void OnReply(PendingRequest work, in Incoming reply)
    {
        if (reply.Successful != true)
        {
            OnRefusal(work, reply.Refusal);
        }
        else
        {
            Remove(work);
            work.Settle(reply.Data.ToArray(), _exchange?.Answered);
            if (work.Kind == RequestKind.Publish)
            {
                (_refusals, _suspects) = (0, Math.Max(0, _suspects - 1));
                _window = _suspects > 0 ? 1 : Math.Min(_window + 1, FullWindow);
                FailOvertaken();
            }
        }

        Pump();
    }

    public void OnTimeout(PendingRequest work)
    {
        Fail(work, new OutcomeUnknownException($"No reply came within {nameof(options.ReplyTimeout)} ({options.ReplyTimeout})"));
        Pump();
    }

    private static int SizeOf(PendingRequest work) => work.Json.Length + BytesPerEntry;

    private bool HasOutlivedKey(PendingRequest work) => work.InDoubtSince is { } since && options.TimeProvider.GetElapsedTime(since) > s_keyLifetime;

    private void OnRefusal(PendingRequest work, RefusedException refusal)
    {
        Land(work);
        if (refusal.IsForLostSession(_exchange!.ClientId))
        {
            _exchange.End(ConnectionException.SessionLost());
        }
        else if (work.Kind == RequestKind.Publish && refusal.IsWorthRetrying)
        {
            if (_refused.Count == 0)
            {
                TakeBackUnsentPublishes();
            }

            _refused.Add((work, refusal));
            _window = 1;
        }
        else if (work is { Kind: RequestKind.Publish, WasUnauthorized: false } && refusal.Code == 401 && options.TokenProvider is not null)
        {
            // The token ran out while this was on its way. It gets one more try, on a session with a new token.
            work.WasUnauthorized = true;
            _exchange!.End(new ConnectionException(refusal.Reason));
        }
        else
        {
            Fail(work, refusal);
        }
    }

    private void TakeBackUnsentPublishes()
    {
        foreach (var work in _all.Where(work => work is { Kind: RequestKind.Publish, IsInFlight: true, SentAt: null }))
        {
            _exchange!.Forget(work);
            Land(work);
        }

        // They are due again even if no retry follows, as when the refused one is overtaken.
        _next = _all.First;
    }

    // A later message of the batch has been accepted, as Faye may do, so a retry of these would arrive out of order.
    private void FailOvertaken()
    {
        foreach (var (work, refusal) in _refused)
        {
            Fail(work, work.InDoubtSince is null
                ? refusal
                : new OutcomeUnknownException("The message may have been published; its retry was refused", refusal));
        }

        _refused.Clear();
    }

    private void Pump()
    {
        if (_exchange is null || _isWaiting || _refused.Count > 0)
        {
            if (_exchange is not null && !_isWaiting && _publishesInFlight == 0)
            {
                _isWaiting = true;
                _ = RetryLaterAsync(_exchange);
            }

            return;
        }

        while (_next?.Value is { } work)
        {
            if (work.IsInFlight)
            {
                _next = _next.Next;
            }
            else if (HasOutlivedKey(work))
            {
                Fail(work, new OutcomeUnknownException(
                    "The message may have been published, and it is too late to retry without risking a repeat"));
            }
            else if (InFlightLike(work) < (work.Kind == RequestKind.Call ? options.MaxCallsInFlight : _window))
            {
                work.IsInFlight = true;
                InFlightLike(work)++;
                _exchange.Send(work);
            }
            else
            {
                return;
            }
        }
    }

    private async Task RetryLaterAsync(Exchange exchange)
    {
        await Task.Delay(options.RetryDelay(++_refusals), options.TimeProvider, exchange.Stopping)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ForceYielding);
        lock (gate)
        {
            if (_exchange == exchange)
            {
                _refused.Clear();
                (_isWaiting, _next) = (false, _all.First);
                Pump();
            }
        }
    }

    private void Fail(PendingRequest work, Exception error)
    {
        if (work.Settle(error))
        {
            Remove(work);
        }
    }

    private ref int InFlightLike(PendingRequest work) => ref work.Kind == RequestKind.Call ? ref _callsInFlight : ref _publishesInFlight;

    private void Land(PendingRequest work)
    {
        InFlightLike(work) -= work.IsInFlight ? 1 : 0;
        work.IsInFlight = false;
    }

    private void Remove(PendingRequest work)
    {
        if (work.Id != 0)
        {
            _exchange?.Forget(work);
        }

        Land(work);
        work.Cancellation.Unregister();
        _next = _next == work.Node ? _next.Next : _next;
        _all.Remove(work.Node);
        _bytes -= SizeOf(work);
    }
}
