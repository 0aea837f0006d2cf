namespace Belfry.Transport.Native;

/// <summary>
/// Tells a client that is slow from one that has stopped: while it works through a backlog, no deadline cuts it. The
/// kernel is asked only when a deadline has passed. Times are the alarm clock's. A mutable struct, and not thread-safe.
/// </summary>
internal struct ReadingProgress
{
    /// <summary>More than pings add up to, which the kernel of a frozen client takes as well.</summary>
    private const int LeastBytes = 4096;

    private long _acknowledged;
    private long _aliveUntil;

    /// <summary>The client was seen to read at that time.</summary>
    public void Note(long time, TransportSettings options)
    {
        // As long as an idle client may be silent, since TCP shows progress only in large steps; but pings may be set days apart.
        var patience = options.PingTimeout.TotalMilliseconds
            + Math.Min(options.PingInterval.TotalMilliseconds, 3 * options.PingTimeout.TotalMilliseconds);
        _aliveUntil = Math.Max(_aliveUntil, time + (long)patience);
    }

    /// <summary>When to look again. If that is not after <paramref name="now"/>, the client has stopped.</summary>
    /// <param name="socket">Its socket.</param>
    /// <param name="isBehind">Whether it is known to have much to read, which the kernel cannot see in a proxy's buffers.</param>
    /// <param name="now">The time.</param>
    /// <param name="options">The ping settings.</param>
    public long AliveUntil(TcpSocket socket, bool isBehind, long now, TransportSettings options)
    {
        var state = socket.ReadSendState();
        if ((isBehind || state.IsBacklogged) && state.Acknowledged - _acknowledged >= LeastBytes)
        {
            _acknowledged = state.Acknowledged;
            Note(now - state.IdleMs, options);
        }

        return _aliveUntil;
    }
}
