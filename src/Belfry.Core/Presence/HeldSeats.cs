using Belfry.Sessions;
using Belfry.Subscriptions;

namespace Belfry.Presence;

/// <summary>
/// One session's side of presence: it holds its subscriptions' seats only while it has a connection. A struct, so that it
/// costs a session no object. Used under the session's lock.
/// </summary>
internal struct HeldSeats
{
    private bool _hasHadAny;
    private bool _away;

    /// <summary>Gives a new subscription its seat, if anybody keeps track of its channel.</summary>
    public void Take(Session session, Subscription subscription)
    {
        var (seats, channel) = (session.Broker.Seats, ChannelOf(session, subscription));
        if ((subscription.Seat = seats.MemberFor(session, channel)) is { } member)
        {
            _hasHadAny = true;
            seats.Take(channel, member, session);
            if (_away)
            {
                seats.StepAway(channel, member, session);
            }
        }
    }

    public readonly void Release(Session session, Subscription subscription, bool withGrace)
    {
        if (subscription.Seat is { } member)
        {
            session.Broker.Seats.Release(ChannelOf(session, subscription), member, session, _away, withGrace);
        }
    }

    public void SetAway(Session session, bool away)
    {
        foreach (var subscription in _hasHadAny && _away != away ? session.Subscriptions() : [])
        {
            if (subscription.Seat is not null && away)
            {
                session.Broker.Seats.StepAway(ChannelOf(session, subscription), subscription.Seat, session);
            }
            else if (subscription.Seat is not null)
            {
                session.Broker.Seats.Take(ChannelOf(session, subscription), subscription.Seat, session);
            }
        }

        _away = away;
    }

    private static string ChannelOf(Session session, Subscription subscription) => session.Broker.Spellings.Canonical(subscription.Pattern);
}
