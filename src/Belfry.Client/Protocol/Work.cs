using Belfry.Client.Links;

namespace Belfry.Client.Protocol;

/// <summary>A publish or a call, from when it is made until its caller is told the outcome.</summary>
internal sealed class Work : Request
{
    private readonly Outbox _outbox;

    public Work(Outbox outbox, RequestKind kind, byte[] json)
        : base(kind, json)
    {
        _outbox = outbox;
        Node = new(this);
    }

    public LinkedListNode<Work> Node { get; }

    /// <summary>A call's result as JSON. Callers go on in the thread pool, never on the thread that reads the link.</summary>
    public TaskCompletionSource<byte[]> Outcome { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public CancellationTokenRegistration Cancellation { get; set; }

    /// <summary>Whether it counts against the limit for its kind.</summary>
    public bool IsInFlight { get; set; }

    /// <summary>When it was first sent on a link that broke before the reply came.</summary>
    public long? InDoubtSince { get; set; }

    public bool WasUnauthorized { get; set; }

    public void Cancel(CancellationToken cancellationToken) => _outbox.Cancel(this, cancellationToken);

    public override void OnReply(in Incoming reply) => _outbox.OnReply(this, reply);

    public override bool OnTimeout()
    {
        _outbox.OnTimeout(this);
        return true;
    }
}
