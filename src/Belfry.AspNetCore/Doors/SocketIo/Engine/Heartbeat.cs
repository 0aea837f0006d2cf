namespace Belfry.SocketIo;

/// <summary>What of a <see cref="Heartbeat"/> goes to another node with its connection.</summary>
internal sealed record HeartbeatCopy(long MsToPing, int PingsOut);

/// <summary>
/// When a connection is pinged, and when it has been silent for too long. In version 4 the server pings; in version 3 the client
/// does. Times are the alarm clock's. A mutable struct, used under its connection's lock.
/// </summary>
internal struct Heartbeat
{
    private const long Never = long.MaxValue;

    private long _nextPing;
    private long _answerBy;
    private int _pingsOut;
    private bool _isPingDue;
    private volatile bool _wasHeard;

    public Heartbeat(EngineVersion version, long now, SocketOptions options)
    {
        (_nextPing, _answerBy) = (now + Ms(options.PingInterval), Never);
        if (version == EngineVersion.Three)
        {
            _nextPing = Never;
            OnClientPing(now, options);
        }
    }

    public readonly long NextAlarm => Math.Min(_nextPing, _answerBy);

    /// <summary>An answer can be stuck behind a client's other packets, so those count too. It needs no lock.</summary>
    public void NoteInput() => _wasHeard = true;

    public void OnClientPing(long now, SocketOptions options) =>
        (_answerBy, _wasHeard) = (now + Ms(options.PingInterval + options.PingTimeout), false);

    /// <returns>False if it answers no ping.</returns>
    public bool OnPong(long now, SocketOptions options)
    {
        if (_pingsOut == 0)
        {
            return false;
        }

        _pingsOut--;
        (_answerBy, _wasHeard) = (_pingsOut > 0 || _isPingDue ? now + Ms(options.PingTimeout) : Never, false);
        return true;
    }

    /// <summary>Whether the time for an answer has passed, with nothing else heard from the client either.</summary>
    public bool IsOverdue(long now, SocketOptions options)
    {
        if (now >= _answerBy && _wasHeard)
        {
            WaitUntil(now + Ms(options.PingTimeout));
        }

        return now >= _answerBy;
    }

    public void WaitUntil(long time) => (_answerBy, _wasHeard) = (time, false);

    /// <summary>Pings keep their interval even while one is unanswered: a client gives up without them, whatever else arrives.</summary>
    public bool SchedulePing(long now, SocketOptions options)
    {
        if (now < _nextPing)
        {
            return false;
        }

        (_isPingDue, _nextPing) = (true, AlarmClock.NextRepeat(_nextPing, options.PingInterval, now));
        if (_answerBy == Never)
        {
            WaitUntil(now + Ms(options.PingTimeout));
        }

        return true;
    }

    /// <summary>Asks for a ping out of turn, unless one is on its way.</summary>
    public void PingEarly() => _isPingDue |= _pingsOut == 0;

    /// <summary>Whether a ping is to be written now.</summary>
    /// <param name="isAlone">Whether no other is unanswered, so that the next pong will be for this one.</param>
    public bool TakePing(out bool isAlone)
    {
        isAlone = _pingsOut == 0;
        if (!_isPingDue)
        {
            return false;
        }

        _isPingDue = false;
        _pingsOut++;
        return true;
    }

    /// <summary>The same for a ping that overtakes other output. It waits while one is unanswered, whose pong must come first.</summary>
    public bool TakeLonePing() => _pingsOut == 0 && TakePing(out _);

    public readonly HeartbeatCopy Save(long now) => new(_isPingDue ? 0 : _nextPing - now, _pingsOut);

    public void Restore(HeartbeatCopy copy, long now) => (_nextPing, _pingsOut) = (_nextPing == Never ? Never : now + copy.MsToPing, copy.PingsOut);

    private static long Ms(TimeSpan time) => (long)time.TotalMilliseconds;
}
