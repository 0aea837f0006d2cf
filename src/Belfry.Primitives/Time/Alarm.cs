namespace Belfry;

/// <summary>Something that an <see cref="AlarmClock"/> wakes.</summary>
internal interface IAlarmTarget
{
    /// <summary>
    /// Runs on the clock's timer, so it must not block. An alarm moved at the last instant may still ring for its
    /// old time: check what is really due.
    /// </summary>
    void OnAlarm(long now);
}

/// <summary>One entry of an <see cref="AlarmClock"/>. Only the clock touches its links.</summary>
internal sealed class Alarm(IAlarmTarget target)
{
    public IAlarmTarget Target { get; } = target;

    /// <summary>The tick at which it rings, or zero while it is not set.</summary>
    public long Tick { get; set; }

    public Alarm? Previous { get; set; }

    public Alarm? Next { get; set; }
}
