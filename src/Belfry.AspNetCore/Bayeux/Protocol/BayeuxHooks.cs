using Belfry.Access;
using Belfry.Hooks;

namespace Belfry.Bayeux;

/// <summary>Shows Bayeux's requests and replies to the host's hooks. Deliveries pass them in the broker.</summary>
internal sealed class BayeuxHooks(HookPipeline hooks)
{
    /// <returns>The request as the hooks left it, or null if they dropped it; and their refusal, if any.</returns>
    public async ValueTask<(BayeuxRequest? Request, Refusal? Refusal)> ReceiveAsync(BayeuxRequest request, BayeuxSession? session, IBayeuxLink link)
    {
        var context = new HookContext(request.Json, request.Channel ?? "", link.Caller, session?.Id);
        await hooks.RunIncomingAsync(context);
        return (context.IsDropped ? null : context.Rewritten is { } json ? BayeuxRequest.Parse(json) : request, context.Refusal);
    }

    public async ValueTask SendAsync(BayeuxReply reply, IBayeuxLink link)
    {
        var json = reply.ToJson();
        var context = new HookContext(json, reply.Channel ?? "", link.Caller, reply.ClientId);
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
