using Belfry.Access;
using Belfry.Channels;
using Belfry.Time;

namespace Belfry.Sessions;

/// <summary>A session's place under the caps and under its user, and the alarm for the end of its token.</summary>
internal sealed class SessionPass : IAlarmTarget
{
    // Looking again now and then keeps a far expiry right when the wall clock is set.
    private static readonly TimeSpan s_longestWait = TimeSpan.FromHours(1);

    private readonly Session _session;
    private readonly TokenSecrets _secrets;
    private readonly ConnectionCaps _caps;
    private readonly CapPlace? _place;
    private readonly Alarm _alarm;
    private bool _released;

    public SessionPass(Session session, TokenSecrets secrets, ConnectionCaps caps, CapPlace? place)
    {
        (_session, _secrets, _caps, _place, _alarm) = (session, secrets, caps, place, new Alarm(this));
        if (session.UserId is { } userId)
        {
            session.Broker.Index.Add(SubscriptionIndex.KeyOfUser(userId), session);
        }
    }

    public bool IsUnderCap => _place is { Keys.Length: > 0 };

    /// <summary>Ends the session if its token has, and otherwise sets the alarm. Call it when the token or the secrets change.</summary>
    public void WatchExpiry()
    {
        var broker = _session.Broker;
        lock (_alarm)
        {
            if (_released || _session.Identity is not { } identity || _secrets.EndOf(identity) - broker.Time.GetUtcNow() is not { } left)
            {
                return;
            }

            if (left > TimeSpan.Zero)
            {
                broker.Clock.Set(_alarm, broker.Clock.After(left < s_longestWait ? left : s_longestWait));
                return;
            }
        }

        _session.Close(SessionEnd.TokenExpired);
    }

    /// <summary>Only the first call counts.</summary>
    public void Release()
    {
        lock (_alarm)
        {
            if (_released)
            {
                return;
            }

            _released = true;
            _session.Broker.Clock.Cancel(_alarm);
        }

        if (_session.UserId is { } userId)
        {
            _session.Broker.Index.Remove(SubscriptionIndex.KeyOfUser(userId), _session);
        }

        _caps.Release(_place);
    }

    void IAlarmTarget.OnAlarm(long now) => WatchExpiry();
}
