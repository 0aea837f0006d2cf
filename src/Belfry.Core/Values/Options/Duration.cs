using System.Globalization;

namespace Belfry;

/// <summary>Durations as the configuration and the API spell them: a number of seconds, or a number and a unit.</summary>
internal static class Duration
{
    private static readonly (string Suffix, long Ticks)[] Units =
    [
        ("d", TimeSpan.TicksPerDay),
        ("h", TimeSpan.TicksPerHour),
        ("m", TimeSpan.TicksPerMinute),
        ("s", TimeSpan.TicksPerSecond),
        ("ms", TimeSpan.TicksPerMillisecond),
        ("", TimeSpan.TicksPerSecond),
    ];

    public static TimeSpan? Parse(string text)
    {
        text = text.Trim();
        foreach (var (suffix, ticks) in Units)
        {
            if (text.EndsWith(suffix, StringComparison.OrdinalIgnoreCase)
                && decimal.TryParse(text[..^suffix.Length].Trim(), NumberStyles.Float, CultureInfo.InvariantCulture, out var count)
                && count >= 0 && count < long.MaxValue / ticks)
            {
                return TimeSpan.FromTicks((long)(count * ticks));
            }
        }

        return null;
    }

    public static string Format(TimeSpan duration)
    {
        var (suffix, ticks) = Units.FirstOrDefault(
            unit => duration.Ticks >= unit.Ticks && duration.Ticks % unit.Ticks == 0, (Suffix: "s", Ticks: TimeSpan.TicksPerSecond));
        return string.Create(CultureInfo.InvariantCulture, $"{(decimal)duration.Ticks / ticks}{suffix}");
    }
}
