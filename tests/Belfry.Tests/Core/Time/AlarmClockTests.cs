using Belfry.Tests.Support;
using CsCheck;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.Core.Time;

public sealed class AlarmClockTests : IDisposable
{
    private readonly FakeTimeProvider _time = new();
    private readonly CapturedLogs _logs = new();
    private readonly LoggerFactory _loggers;
    private readonly AlarmClock _clock;

    public AlarmClockTests()
    {
        _loggers = new LoggerFactory([_logs]);
        _clock = new AlarmClock(_time, _loggers.CreateLogger<AlarmClock>());
    }

    [Fact]
    public void However_alarms_are_set_moved_and_cancelled_each_rings_once_never_early_and_at_most_a_tick_late()
    {
        // The wheel turns in 102.4 seconds, so these share slots, wrap around, and jump over whole turns.
        var delay = Gen.OneOf(Gen.Int[0, 300], Gen.Int[102_300, 102_500], Gen.Int[0, 400_000]);
        Gen.Select(Gen.Int[0, 7], Gen.Int[0, 5], delay).Array[1, 60].ForEachSeeded(100, steps =>
        {
            var due = new long?[6];
            var alarms = Enumerable.Range(0, due.Length).Select(i => AlarmThat(now =>
            {
                Assert.True(due[i] <= now, $"Alarm {i}, due at {due[i]}, rang at {now}.");
                due[i] = null;
            })).ToArray();

            foreach (var (action, which, milliseconds) in steps)
            {
                if (action == 0)
                {
                    due[which] = null;
                    _clock.Cancel(alarms[which]);
                }
                else if (action <= 5)
                {
                    _clock.Set(alarms[which], (due[which] = _clock.Now + milliseconds).Value);
                }
                else
                {
                    _time.Advance(TimeSpan.FromMilliseconds(milliseconds));
                    Assert.DoesNotContain(due, time => time + 50 <= _clock.Now);
                }
            }

            Array.ForEach(alarms, _clock.Cancel);
            Assert.Empty(_logs.UnexpectedErrors);
        }, steps => string.Join(' ', steps));
    }

    [Fact]
    public void An_alarm_set_in_the_past_rings_at_the_next_tick_and_may_set_itself_again()
    {
        _time.Advance(TimeSpan.FromSeconds(1));
        var rang = new List<long>();
        Alarm alarm = null!;
        alarm = AlarmThat(now =>
        {
            rang.Add(now);
            _clock.Set(alarm, now + 100);
        });

        _clock.Set(alarm, 0);
        for (var i = 0; i < 5; i++)
        {
            _time.Advance(TimeSpan.FromMilliseconds(50));
        }

        Assert.Equal([1050, 1150, 1250], rang);
    }

    [Fact]
    public void An_alarm_that_throws_is_logged_and_the_others_still_ring()
    {
        var rang = 0;
        _clock.Set(AlarmThat(_ => rang++), 100);
        _clock.Set(AlarmThat(_ => throw new InvalidOperationException("Broken")), 100);
        _clock.Set(AlarmThat(_ => rang++), 100);

        _time.Advance(TimeSpan.FromMilliseconds(100));

        Assert.Equal(2, rang);
        Assert.Equal("Broken", Assert.Single(_logs.UnexpectedErrors).Error?.Message);
    }

    public void Dispose()
    {
        _clock.Dispose();
        _loggers.Dispose();
        _logs.Dispose();
    }

    private static Alarm AlarmThat(Action<long> ring) => new(new Target(ring));

    private sealed class Target(Action<long> ring) : IAlarmTarget
    {
        public void OnAlarm(long now) => ring(now);
    }
}
