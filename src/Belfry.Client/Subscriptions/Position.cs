using System.Globalization;

namespace Belfry.Client.Subscriptions;

/// <summary>A place in history, written <c>{epoch}-{count}</c>. Counts rise within an epoch; epochs cannot be compared.</summary>
internal readonly record struct Position(string Text, int Dash, long Count)
{
    /// <summary>Text that cannot be read is kept, for the server to answer with a gap.</summary>
    public static Position? Parse(string? text) => text is null ? null
        : text.IndexOf('-') is > 0 and var dash
            && long.TryParse(text.AsSpan(dash + 1), NumberStyles.None, CultureInfo.InvariantCulture, out var count)
            ? new(text, dash, count)
            : new(text, text.Length, 0);

    /// <summary>Whether whoever has reached this position has reached the other too.</summary>
    public bool Covers(Position other) => Count >= other.Count && Text.AsSpan(0, Dash).SequenceEqual(other.Text.AsSpan(0, other.Dash));
}
