using System.Runtime.InteropServices;

namespace Belfry.Access;

/// <summary>
/// Lets each key do something so many times a period, all at once if it likes. It keeps one number per key, the time at
/// which its allowance will be whole again, and forgets a key from then on.
/// </summary>
internal sealed class RateLimiter(int count, TimeSpan period, AlarmClock clock)
{
    private readonly double _periodMs = period.TotalMilliseconds;
    private readonly Dictionary<object, double> _wholeAt = [];
    private double _nextSweep;

    public bool TryTake(object key)
    {
        lock (_wholeAt)
        {
            double now = clock.Now;
            ForgetWhole(now);
            ref var wholeAt = ref CollectionsMarshal.GetValueRefOrAddDefault(_wholeAt, key, out _);
            var next = Math.Max(wholeAt, now) + (_periodMs / count);

            // The slack is for the rounding of that division.
            var allowed = next - now <= _periodMs + 0.001;
            wholeAt = allowed ? next : wholeAt;
            return allowed;
        }
    }

    /// <summary>Makes a key's allowance whole.</summary>
    public void Reset(object key)
    {
        lock (_wholeAt)
        {
            _wholeAt.Remove(key);
        }
    }

    private void ForgetWhole(double now)
    {
        if (now >= _nextSweep)
        {
            _nextSweep = now + _periodMs;
            foreach (var (key, wholeAt) in _wholeAt)
            {
                if (wholeAt <= now)
                {
                    _wholeAt.Remove(key);
                }
            }
        }
    }
}
