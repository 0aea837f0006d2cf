using Belfry.Contract;

namespace Belfry.Bayeux;

/// <summary>Sends Bayeux's replies, as the host's outgoing hooks leave them.</summary>
internal sealed class BayeuxReplies(BrokerApi broker, BayeuxSessions sessions)
{
    /// <summary>Sends a reply, at once if there are no outgoing hooks.</summary>
    public ValueTask SendAsync(IBayeuxLink link, in BayeuxReply reply)
    {
        if (reply.Refusal is { } refusal)
        {
            broker.CountRefusal(refusal);
        }

        if (broker.HasOutgoingHooks)
        {
            return SendAfterHooksAsync(link, reply);
        }

        link.Send(reply);
        return default;
    }

    private async ValueTask SendAfterHooksAsync(IBayeuxLink link, BayeuxReply reply)
    {
        var json = reply.ToJson();
        var context = await broker.ScreenReplyAsync(json, reply.Channel ?? "", link.Caller, sessions.Find(reply.ClientId)?.Session);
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
