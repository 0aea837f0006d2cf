using Belfry.Access;
using Belfry.Hooks;
using Belfry.Telemetry;

namespace Belfry.Bayeux;

/// <summary>Shows Bayeux's requests and replies to the host's hooks. Deliveries pass them in the broker.</summary>
internal sealed class BayeuxHooks(HookPipeline hooks, BayeuxSessions sessions, Totals totals)
{
    /// <returns>The request as the hooks left it, or null if they dropped it; and what they said.</returns>
    public async ValueTask<(BayeuxRequest? Request, HookContext Outcome)> ReceiveAsync(BayeuxRequest request, Requester who)
    {
        var context = new HookContext(request.Json, request.Channel ?? "", who.Caller, who.Session?.Id, who.Identity);
        await hooks.RunIncomingAsync(context);
        return (context.IsDropped ? null : context.Rewritten is { } json ? BayeuxRequest.Parse(json) : request, context);
    }

    /// <summary>Sends a reply, at once if there are no outgoing hooks.</summary>
    public ValueTask ReplyAsync(IBayeuxLink link, in BayeuxReply reply)
    {
        if (reply.Refusal is { } refusal)
        {
            totals.CountRefusal(refusal);
        }

        if (hooks.HasOutgoing)
        {
            return ReplyAfterHooksAsync(link, reply);
        }

        link.Send(reply);
        return default;
    }

    private async ValueTask ReplyAfterHooksAsync(IBayeuxLink link, BayeuxReply reply)
    {
        var json = reply.ToJson();
        var session = sessions.Find(reply.ClientId);
        var context = new HookContext(json, reply.Channel ?? "", link.Caller, session?.Id, session?.Identity);
        await hooks.RunOutgoingAsync(context);
        if (context.IsDropped)
        {
            return;
        }

        if (context.Refusal is { } refusal)
        {
            link.Send(BayeuxReply.To(BayeuxRequest.Parse(json), refusal));
        }
        else
        {
            link.Send(context.Rewritten ?? json);
        }
    }
}
