using System.IO.Pipelines;
using Belfry.Access;
using Belfry.Bayeux;
using Belfry.Transport.Native;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Rpc;

/// <summary>Calls as Bayeux spells them: a publish to a method's channel, whose reply carries the result.</summary>
internal sealed class BayeuxCalls(RpcCalls calls, BayeuxSessions sessions, BayeuxHooks hooks, IServiceProvider services)
{
    // Found at the first call, so that a server which gets none loads none of it.
    private RpcMethods Methods => field ??= services.GetRequiredService<RpcMethods>();

    /// <summary>Returns once the call is queued. The reply goes to the link whenever it is ready.</summary>
    public ValueTask CallAsync(BayeuxRequest request, in Requester who, IBayeuxLink link)
    {
        if (who.Session is null || Methods.Find(request.Channel!) is not { } method)
        {
            var refusal = who.Session is null ? sessions.NotFound(request.ClientId) : RpcMethods.Unknown(request.Channel!);
            return hooks.ReplyAsync(link, BayeuxReply.To(request, refusal));
        }

        // Nothing is kept of the request, or one slow call would keep its whole batch alive.
        var data = request.Data.IsEmpty ? RpcOutcome.Nothing.Data! : request.Data.ToArray();
        calls.Start(new Call(method, who with { Ext = default }, data, request.Id.ToArray(), link, hooks));
        return default;
    }

    private sealed class Call(RpcMethod method, Requester who, byte[] data, byte[] id, IBayeuxLink link, BayeuxHooks hooks)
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
                _ = hooks.ReplyAsync(link, reply).AsTask();
            }
            else
            {
                _awaited.SetResult(reply);
            }
        }
    }
}
