using Belfry.Access;
using Belfry.Sessions;

namespace Belfry.Authorizing;

/// <summary>A session's place under the caps and under its user, and the alarm for the end of its token.</summary>
internal sealed class SessionRegistration : ISessionAttachment, IAlarmTarget
{
    // Looking again now and then keeps a far expiry right when the wall clock is set.
    private static readonly TimeSpan s_longestWait = TimeSpan.FromHours(1);

    private readonly Session _session;
    private readonly TokenSecrets _secrets;
    private readonly ConnectionCaps _caps;
    private readonly CapPlace? _place;
    private readonly SubscriptionIndex _index;
    private readonly AlarmClock _clock;
    private readonly TimeProvider _time;
    private readonly Alarm _alarm;
    private bool _released;

    public SessionRegistration(
        Session session, CapPlace? place, SubscriptionIndex index, TokenSecrets secrets, ConnectionCaps caps, AlarmClock clock, TimeProvider time)
    {
        (_session, _place, _index, _secrets, _caps, _clock, _time, _alarm) = (session, place, index, secrets, caps, clock, time, new Alarm(this));
        if (session.UserId is { } userId)
        {
            index.Add(SubscriptionIndex.KeyOfUser(userId), session);
        }
    }

    public bool IsUnderCap => _place is { Keys.Length: > 0 };

    /// <summary>Ends the session if its token has, and otherwise sets the alarm. Call it when the token or the secrets change.</summary>
    public void WatchExpiry()
    {
        lock (_alarm)
        {
            if (_released || _session.Identity is not { } identity || _secrets.EndOf(identity) - _time.GetUtcNow() is not { } left)
            {
                return;
            }

            if (left > TimeSpan.Zero)
            {
                _clock.Set(_alarm, _clock.After(left < s_longestWait ? left : s_longestWait));
                return;
            }
        }

        _session.Close(SessionEnd.TokenExpired);
    }

    /// <summary>Only the first call counts.</summary>
    public void OnSessionEnded()
    {
        lock (_alarm)
        {
            if (_released)
            {
                return;
            }

            _released = true;
            _clock.Cancel(_alarm);
        }

        if (_session.UserId is { } userId)
        {
            _index.Remove(SubscriptionIndex.KeyOfUser(userId), _session);
        }

        _caps.Release(_place);
    }

    void IAlarmTarget.OnAlarm(long now) => WatchExpiry();
}
