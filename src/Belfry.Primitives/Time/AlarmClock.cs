namespace Belfry;

/// <summary>
/// A timing wheel: one timer serves every deadline in the server, and setting or cancelling one costs the same however
/// many there are. Times are milliseconds since the clock was made. An alarm rings up to one tick late, never early.
/// </summary>
internal sealed partial class AlarmClock : IDisposable
{
    public const int TickMs = 50;

    private readonly Alarm?[] _slots = new Alarm?[2048];
    private readonly Lock _gate = new();
    private readonly TimeProvider _time;
    private readonly ILogger _logger;
    private readonly long _origin;
    private readonly ITimer _timer;
    private long _lastTick;

    public AlarmClock(TimeProvider time, ILogger<AlarmClock> logger)
    {
        _time = time;
        _logger = logger;
        _origin = time.GetTimestamp();
        _timer = time.CreateTimer(_ => RingDue(), null, TimeSpan.FromMilliseconds(TickMs), TimeSpan.FromMilliseconds(TickMs));
    }

    public long Now => (long)_time.GetElapsedTime(_origin).TotalMilliseconds;

    /// <summary>When something that repeats is next due. It is counted from when it was due, so that late rings do not add up.</summary>
    public static long NextRepeat(long due, TimeSpan interval, long now)
    {
        var step = (long)interval.TotalMilliseconds;
        return due + step > now ? due + step : now + step;
    }

    public long After(TimeSpan delay) => Now + (long)delay.TotalMilliseconds;

    /// <summary>Sets the alarm, or moves it if it is already set.</summary>
    public void Set(Alarm alarm, long time)
    {
        lock (_gate)
        {
            Unlink(alarm);
            alarm.Tick = Math.Max((time + TickMs - 1) / TickMs, _lastTick + 1);
            ref var first = ref SlotOf(alarm.Tick);
            alarm.Next = first;
            first?.Previous = alarm;
            first = alarm;
        }
    }

    public void Cancel(Alarm alarm)
    {
        lock (_gate)
        {
            Unlink(alarm);
        }
    }

    public void Dispose() => _timer.Dispose();

    private ref Alarm? SlotOf(long tick) => ref _slots[tick % _slots.Length];

    private void Unlink(Alarm alarm)
    {
        if (alarm.Tick == 0)
        {
            return;
        }

        alarm.Next?.Previous = alarm.Previous;
        if (alarm.Previous is null)
        {
            SlotOf(alarm.Tick) = alarm.Next;
        }
        else
        {
            alarm.Previous.Next = alarm.Next;
        }

        (alarm.Tick, alarm.Previous, alarm.Next) = (0, null, null);
    }

    private void RingDue()
    {
        var now = Now;
        if (TakeDue(now / TickMs) is not { } due)
        {
            return;
        }

        foreach (var alarm in due)
        {
            try
            {
                alarm.Target.OnAlarm(now);
            }
            catch (Exception error)
            {
                LogFailed(error);
            }
        }
    }

    private List<Alarm>? TakeDue(long tick)
    {
        List<Alarm>? due = null;
        lock (_gate)
        {
            // After a long pause, one full turn of the wheel has seen every alarm.
            _lastTick = Math.Max(_lastTick, tick - _slots.Length);
            while (_lastTick < tick)
            {
                for (var alarm = SlotOf(++_lastTick); alarm is not null;)
                {
                    var next = alarm.Next;
                    if (alarm.Tick <= tick)
                    {
                        Unlink(alarm);
                        (due ??= []).Add(alarm);
                    }

                    alarm = next;
                }
            }
        }

        return due;
    }

    [LoggerMessage(LogLevel.Error, "Handling a deadline failed.")]
    private partial void LogFailed(Exception error);
}
