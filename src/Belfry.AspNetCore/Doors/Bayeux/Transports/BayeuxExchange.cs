using System.Diagnostics;
using Belfry.Contract;
using Belfry.Publishing;
using Belfry.Sessions;

namespace Belfry.Bayeux;

/// <summary>One HTTP request's batch and its answer, which waits for as long as a connect in it is held.</summary>
internal sealed class BayeuxExchange(BayeuxProtocol protocol, Caller caller) : IBayeuxLink
{
    private readonly TaskCompletionSource _ready = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly List<HeldConnect> _connects = [];
    private List<Task<BayeuxReply>>? _calls;
    private PublishWindow _window;
    private PooledBuffer _answer;

    public Caller Caller => caller;

    public long Began { get; } = Stopwatch.GetTimestamp();

    public ref PublishWindow Window => ref _window;

    public Lane? Lane => null;

    public LinkKind Kind => LinkKind.Poll;

    public bool IsTcp => false;

    public bool IsEnding => false;

    public CancellationToken ClientGone { get; private set; }

    /// <summary>The JSON array that answers the batch.</summary>
    /// <param name="batch">The requests.</param>
    /// <param name="clientGone">Once it is cancelled no delivery is taken, so that the next poll finds them.</param>
    public async Task<byte[]> RunAsync(List<BayeuxRequest> batch, CancellationToken clientGone)
    {
        ClientGone = clientGone;
        _answer.Append("["u8);
        try
        {
            await protocol.HandleAsync(batch, this);
            if (_calls is not null)
            {
                await ReplyToCallsAsync(_calls, clientGone);
            }
            else if (_connects.Count > 0)
            {
                await _ready.Task.WaitAsync(clientGone).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }

            foreach (var connect in _connects)
            {
                await protocol.Replies.SendAsync(this, connect.Reply);
            }

            foreach (var connect in _connects.TakeWhile(_ => !clientGone.IsCancellationRequested))
            {
                // Bounded, because a replay refills the queue as fast as it is taken.
                connect.Owner.TakeDeliveries(this, ref _answer, _answer.Length + protocol.Broker.Limits.MaxQueueBytes);
            }
        }
        finally
        {
            _connects.ForEach(connect => connect.Owner.Detach(this));
        }

        _answer.CloseWith("]"u8);
        return _answer.ToArrayAndRelease();
    }

    /// <summary>Makes the answer wait for a call's reply, outside the session's turn. A connect beside it waits no longer than that.</summary>
    public TaskCompletionSource<BayeuxReply> AwaitReply()
    {
        var reply = new TaskCompletionSource<BayeuxReply>(TaskCreationOptions.RunContinuationsAsynchronously);
        (_calls ??= []).Add(reply.Task);
        return reply;
    }

    public void Send(in BayeuxReply reply)
    {
        reply.WriteTo(ref _answer);
        _answer.Append(","u8);
    }

    public void Send(ReadOnlySpan<byte> reply)
    {
        _answer.Append(reply);
        _answer.Append(","u8);
    }

    public void OnConnect(HeldConnect connect) => _connects.Add(connect);

    public ValueTask ReleaseAsync(HeldConnect connect)
    {
        Wake();
        return default;
    }

    public void Wake() => _ready.TrySetResult();

    public void OnSessionEnded(SessionEnd end) => Wake();

    private async Task ReplyToCallsAsync(List<Task<BayeuxReply>> calls, CancellationToken clientGone)
    {
        Task all = Task.WhenAll(calls);
        await all.WaitAsync(clientGone).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        foreach (var call in calls.Where(call => call.IsCompleted))
        {
            await protocol.Replies.SendAsync(this, await call);
        }
    }
}
