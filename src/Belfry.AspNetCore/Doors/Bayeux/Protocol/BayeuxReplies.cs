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
            var channel = reply.Channel is { } name && !ChannelName.IsMeta(name) ? name : null;
            broker.CountRefusal(refusal.Of(sessions.Find(reply.ClientId)?.Session.UserId, channel));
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
