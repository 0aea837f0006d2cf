using System.Text;
using Belfry.Access;

namespace Belfry.Channels;

/// <summary>The grammar of channel names and patterns that holds at every door.</summary>
internal static class ChannelName
{
    /// <summary>Outside Bayeux the leading slash is optional.</summary>
    public static string Normalize(string name) => name.StartsWith('/') ? name : "/" + name;

    public static bool IsPattern(ReadOnlySpan<char> name) => name.EndsWith("/*") || name.EndsWith("/**");

    public static bool IsMeta(ReadOnlySpan<char> name) => IsUnder(name, "/meta");

    public static bool IsService(ReadOnlySpan<char> name) => IsUnder(name, "/service");

    /// <summary>Whether a subscription to <paramref name="pattern"/>, which may be a plain name, covers the channel.</summary>
    public static bool Matches(ReadOnlySpan<char> pattern, ReadOnlySpan<char> channel)
    {
        if (!IsPattern(pattern))
        {
            return pattern.SequenceEqual(channel);
        }

        var prefix = pattern.TrimEnd('*');
        return channel.StartsWith(prefix) && (pattern.EndsWith("**") || !channel[prefix.Length..].Contains('/'));
    }

    public static Refusal? Check(string name, bool mayBePattern, LimitOptions limits)
    {
        if (Encoding.UTF8.GetByteCount(name) > limits.MaxChannelBytes)
        {
            return Refusal.ChannelTooLong(limits);
        }

        var wellFormed = name is ['/', _, ..] && IsPrintable(name)
            && (!name.Contains('*') || HasOnlyLastWildcard(name, mayBePattern));
        return wellFormed ? null : Refusal.InvalidChannel(name);
    }

    private static bool HasOnlyLastWildcard(string name, bool mayBePattern) =>
        (mayBePattern || !IsPattern(name))
        && !name.Contains("/*/", StringComparison.Ordinal) && !name.Contains("/**/", StringComparison.Ordinal);

    private static bool IsPrintable(ReadOnlySpan<char> name)
    {
        if (!name.ContainsAnyExceptInRange(' ', '~'))
        {
            return true;
        }

        foreach (var rune in name.EnumerateRunes())
        {
            // A lone surrogate is enumerated as the replacement character.
            if (Rune.IsControl(rune) || rune == Rune.ReplacementChar)
            {
                return false;
            }
        }

        return true;
    }

    private static bool IsUnder(ReadOnlySpan<char> name, ReadOnlySpan<char> root) =>
        name.StartsWith(root) && (name.Length == root.Length || name[root.Length] == '/');
}
