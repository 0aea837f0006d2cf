using System.IO.Pipelines;
using Belfry.Contract;
using Belfry.Rpc;
using Belfry.Sessions;
using Belfry.Transport.Native;

namespace Belfry.Bayeux;

/// <summary>Calls as Bayeux spells them: a publish to a method's channel, whose reply carries the result.</summary>
internal sealed class BayeuxCalls(BrokerApi broker, BayeuxSessions sessions, BayeuxReplies replies)
{
    /// <summary>Returns once the call is queued. The reply goes to the link whenever it is ready.</summary>
    public ValueTask CallAsync(BayeuxRequest request, in Requester who, Session? session, IBayeuxLink link)
    {
        if (session is null || broker.FindMethod(request.Channel!) is not { } method)
        {
            var refusal = session is null ? sessions.NotFound(request.ClientId) : RpcMethods.Unknown(request.Channel!);
            return replies.SendAsync(link, BayeuxReply.To(request, refusal));
        }

        // Nothing is kept of the request, or one slow call would keep its whole batch alive.
        var data = request.Data.IsEmpty ? RpcOutcome.Nothing.Data! : request.Data.ToArray();
        broker.StartCall(session, new Call(method, who with { Ext = default }, data, request.Id.ToArray(), link, replies));
        return default;
    }

    private sealed class Call(RpcMethod method, Requester who, byte[] data, byte[] id, IBayeuxLink link, BayeuxReplies replies)
        : RpcCall(method, who, data)
    {
        private readonly TaskCompletionSource<BayeuxReply>? _awaited = link.AwaitReply();
        private readonly EventLoop? _loop = EventLoop.Current;

        public override void OnItsLoop(Action<object?> work, object state) => (_loop ?? PipeScheduler.Inline).Schedule(work, state);

        protected override void OnAnswered(in RpcOutcome outcome)
        {
            var reply = new BayeuxReply(Method.Channel, id, Who.Session!.Id, outcome.Refusal) { Data = outcome.Data };
            if (_awaited is null)
            {
                _ = replies.SendAsync(link, reply).AsTask();
            }
            else
            {
                _awaited.SetResult(reply);
            }
        }
    }
}
