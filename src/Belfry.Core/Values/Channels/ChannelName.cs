using System.Buffers;
using System.Text;

namespace Belfry;

/// <summary>The grammar of channel names and patterns that holds at every door.</summary>
internal static class ChannelName
{
    /// <summary>Begins the public id of a session that has <see cref="IsOwn">channels of its own</see>.</summary>
    public const string OwnerPrefix = "sio_";

    private const int OwnerLength = 24;
    private const string Unescaped = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_!()$@";

    private static readonly SearchValues<char> s_unescaped = SearchValues.Create(Unescaped);
    private static readonly SearchValues<char> s_hexDigits = SearchValues.Create("0123456789abcdef");
    private static readonly SearchValues<char> s_unescapedOrSlash = SearchValues.Create(Unescaped + "/");

    private static readonly SearchValues<char> s_narrowCharacters =
        SearchValues.Create("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_!~()$@/");

    /// <summary>Whether it keeps to the narrowest grammar that any door's clients have, which is Faye's.</summary>
    public static bool SuitsEveryClient(ReadOnlySpan<char> name) =>
        name is ['/', .., not '/'] && !name.ContainsAnyExcept(s_narrowCharacters) && !name.Contains("//", StringComparison.Ordinal);

    /// <summary>Outside Bayeux the leading slash is optional.</summary>
    public static string Normalize(string name) => name.StartsWith('/') ? name : "/" + name;

    public static bool IsPattern(ReadOnlySpan<char> name) => name.EndsWith("/*") || name.EndsWith("/**");

    public static bool IsMeta(ReadOnlySpan<char> name) => IsUnder(name, "/meta");

    public static bool IsService(ReadOnlySpan<char> name) => IsUnder(name, "/service");

    /// <summary>
    /// Whether its last segment is the public id of one session, which alone hears it. The name says so by itself, so
    /// that this holds on every node, whoever publishes and whatever the rules allow.
    /// </summary>
    public static bool IsOwn(ReadOnlySpan<char> name) =>
        name.Length > OwnerLength && name[^(OwnerLength + 1)] == '/' && name[^OwnerLength..].StartsWith(OwnerPrefix)
        && !name[^(OwnerLength - OwnerPrefix.Length)..].ContainsAnyExcept(s_hexDigits);

    /// <summary>Whether it is another session's <see cref="IsOwn">own channel</see>.</summary>
    public static bool BelongsToAnother(string name, ISessionInfo session) => IsOwn(name) && !name.AsSpan(^OwnerLength).SequenceEqual(session.PublicId);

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

    /// <summary>Whether one of the patterns covers every channel of this name or pattern.</summary>
    public static bool AnyCovers(IReadOnlyList<string> patterns, string pattern)
    {
        for (var i = 0; i < patterns.Count; i++)
        {
            if (Matches(patterns[i], pattern) && (!pattern.EndsWith("/**", StringComparison.Ordinal) || patterns[i].EndsWith("/**", StringComparison.Ordinal)))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>The first segment, within which positions are counted.</summary>
    public static ReadOnlySpan<char> NamespaceOf(ReadOnlySpan<char> name) => name[1..].IndexOf('/') is >= 0 and var end ? name.Slice(1, end) : name[1..];

    /// <summary>The channel on which a user is notified.</summary>
    public static string OfUser(string userId) => "/users/" + SegmentFor(userId);

    /// <summary>
    /// A user's id as one segment that every door accepts and no other id shares: each UTF-8 byte outside
    /// <c>A-Z a-z 0-9 - _ ! ( ) $ @</c> becomes <c>~</c> and two hex digits.
    /// </summary>
    public static string SegmentFor(string userId) => userId.All(StaysInSegment)
        ? userId
        : string.Concat(Encoding.UTF8.GetBytes(userId).Select(next => StaysInSegment((char)next) ? $"{(char)next}" : $"~{next:X2}"));

    /// <summary>The id that <see cref="SegmentFor"/> turns into exactly this segment, or null if there is none.</summary>
    public static string? UserOf(string segment) =>
        Uri.UnescapeDataString(segment.Replace('~', '%')) is var id && SegmentFor(id) == segment ? id : null;

    /// <summary>Whether each segment of the name is the same escaped or not.</summary>
    public static bool NeedsNoEscapes(ReadOnlySpan<char> name) => !name.ContainsAnyExcept(s_unescapedOrSlash);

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

    private static bool StaysInSegment(char letter) => s_unescaped.Contains(letter);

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
