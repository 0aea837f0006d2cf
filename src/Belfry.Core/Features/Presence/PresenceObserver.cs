using Belfry.Sessions;

namespace Belfry.Presence;

/// <summary>Makes a session a member of the channels that it subscribes to, for as long as it has a connection.</summary>
internal sealed class PresenceObserver(PresenceTracker presence, RuleSet rules) : ISessionObserver
{
    public void OnSubscribed(Session session, Subscription subscription)
    {
        var channel = ChannelOf(subscription);
        subscription.Member = presence.MemberFor(session, channel);
        if (subscription.Member is not { } member)
        {
            return;
        }

        presence.Join(channel, member, session);
        if (session.IsAway)
        {
            presence.StepAway(channel, member, session);
        }
    }

    public void OnUnsubscribed(Session session, Subscription subscription)
    {
        if (subscription.Member is { } member)
        {
            // A user may be back in a moment, on a new session. An anonymous member is this session and no other.
            var withGrace = session.End is not null && (session.IsMoving || !member.IsAnonymous);
            presence.Leave(ChannelOf(subscription), member, session, session.IsAway, withGrace);
        }
    }

    public void OnAwayChanged(Session session)
    {
        foreach (var subscription in presence.IsInUse ? session.Subscriptions() : [])
        {
            if (subscription.Member is not null && session.IsAway)
            {
                presence.StepAway(ChannelOf(subscription), subscription.Member, session);
            }
            else if (subscription.Member is not null)
            {
                presence.Join(ChannelOf(subscription), subscription.Member, session);
            }
        }
    }

    private string ChannelOf(Subscription subscription) => rules.Spellings.Canonical(subscription.Pattern);
}
