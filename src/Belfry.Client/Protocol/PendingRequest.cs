using Belfry.Client.Links;

namespace Belfry.Client.Protocol;

/// <summary>A publish or a call, from when it is made until its caller is told the outcome.</summary>
internal sealed class PendingRequest : Request, IThreadPoolWorkItem
{
    private readonly Outbox _outbox;
    private readonly TaskCompletionSource<byte[]> _outcome = new();
    private object? _settledAs;

    public PendingRequest(Outbox outbox, RequestKind kind, byte[] json)
        : base(kind, json)
    {
        _outbox = outbox;
        Node = new(this);
    }

    public LinkedListNode<PendingRequest> Node { get; }

    /// <summary>A call's result as JSON. Callers go on in the thread pool, never on the thread that reads the link.</summary>
    public Task<byte[]> Outcome => _outcome.Task;

    public CancellationTokenRegistration Cancellation { get; set; }

    /// <summary>Whether it counts against the limit for its kind.</summary>
    public bool IsInFlight { get; set; }

    /// <summary>When it was first sent on a link that broke before the reply came.</summary>
    public long? InDoubtSince { get; set; }

    public bool WasUnauthorized { get; set; }

    /// <summary>Called under the lock.</summary>
    /// <param name="outcome">The result's bytes, an exception, or the token that cancelled it.</param>
    /// <param name="company">Who else goes on now, if a reply has brought the outcome.</param>
    /// <returns>False if it has an outcome already.</returns>
    public bool Settle(object outcome, AnsweredCallers? company = null)
    {
        if (_settledAs is not null)
        {
            return false;
        }

        _settledAs = outcome;
        company?.Add(this);
        return company is not null || ThreadPool.UnsafeQueueUserWorkItem(this, preferLocal: false);
    }

    /// <summary>Tells the caller the outcome, and so runs its code.</summary>
    public void Execute()
    {
        _ = _settledAs switch
        {
            byte[] result => _outcome.TrySetResult(result),
            Exception error => _outcome.TrySetException(error),
            _ => _outcome.TrySetCanceled((CancellationToken)_settledAs!),
        };
    }

    public void Cancel(CancellationToken cancellationToken) => _outbox.Cancel(this, cancellationToken);

    public override void OnReply(in Incoming reply) => _outbox.OnReply(this, reply);

    public override bool OnTimeout()
    {
        _outbox.OnTimeout(this);
        return true;
    }
}
