namespace Belfry;

/// <summary>The <c>match</c> of a rule, compared segment by segment with a channel or with a subscriber's pattern.</summary>
internal sealed class RulePattern
{
    private const string User = "{user}";

    private readonly string[] _segments;

    public RulePattern(string match)
    {
        Text = ChannelName.Normalize(match);
        _segments = Text[1..].Split('/');
        BeforeUser = Text.IndexOf(User, StringComparison.Ordinal) is >= 0 and var at ? Text[..at] : null;
    }

    public string Text { get; }

    /// <summary>What precedes <c>{user}</c>, or null if the pattern has none.</summary>
    public string? BeforeUser { get; }

    public static bool IsValid(string match) =>
        match.Length > 0 && new RulePattern(match)._segments is var segments
        && !segments.SkipLast(1).Contains("**")
        && segments.All(segment => segment is "*" or "**" or User || (segment.Length > 0 && !segment.AsSpan().ContainsAny("*{}")));

    /// <summary>Whether every channel of the pattern, which may be a plain name, is one of its own, for some user.</summary>
    public bool Covers(string pattern) => Compare(pattern, wholly: true, null);

    /// <summary>The same, where <c>{user}</c> is this user alone.</summary>
    public bool CoversFor(string pattern, string? userId) =>
        BeforeUser is null ? Covers(pattern) : userId is not null && Compare(pattern, wholly: true, ChannelName.SegmentFor(userId));

    /// <summary>Whether some channel of the pattern is one of its own.</summary>
    public bool Overlaps(string pattern) => Compare(pattern, wholly: false, null);

    public bool HasUserAt(int index) => index < _segments.Length && _segments[index] is User;

    public bool HasLiteralAt(int index) => index < _segments.Length && _segments[index] is not ("*" or "**" or User);

    private bool Compare(string pattern, bool wholly, string? user)
    {
        var rest = pattern.AsSpan(1);
        var index = 0;
        foreach (var range in rest.Split('/'))
        {
            if (index == _segments.Length)
            {
                return false;
            }

            var theirs = rest[range];
            var ours = _segments[index++];
            if (ours is "**" || theirs is "**")
            {
                return ours is "**" || !wholly;
            }

            ours = ours is User ? user ?? "*" : ours;
            if (ours is not "*" && !theirs.SequenceEqual(ours) && (wholly || theirs is not "*"))
            {
                return false;
            }
        }

        return index == _segments.Length;
    }
}
