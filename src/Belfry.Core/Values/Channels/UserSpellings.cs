namespace Belfry;

/// <summary>
/// Says which names are one channel. Where a rule has <c>{user}</c>, an id may be written as it is spelled or
/// <see cref="ChannelName.SegmentFor">escaped</see>, and a segment that could be either is the escaped one. The escaped
/// name is the canonical one: rules judge it, engines store it and nodes exchange it. Subscriptions keep the name that
/// they asked for. Without such a rule, or for a name with nothing to escape, nothing here allocates.
/// </summary>
internal sealed class UserSpellings(RulePattern[] rules)
{
    private const int LongestRemembered = 1024;

    // Working a name's spellings out takes microseconds, and each publish asks several times.
    private readonly Remembered?[] _recent = new Remembered?[1024];
    private readonly RulePattern[] _userRules = Array.FindAll(rules, rule => rule.BeforeUser is not null);

    /// <summary>The name or pattern with its ids escaped.</summary>
    public string Canonical(string name) => Several(name) is [var first, ..] ? first : name;

    /// <summary>Every way to write the name or pattern, the canonical one first. Null if there is only this one.</summary>
    public string[]? Several(string name) => MayHaveOthers(name) && FirstCovering(_userRules, name) is not null ? Recall(name) : null;

    /// <summary>Every way to write the name or pattern, the canonical one first.</summary>
    public string[] All(string name) => Several(name) ?? [name];

    /// <summary>
    /// The names or patterns under which a subscription's messages may travel or be stored, the canonical one first. For
    /// a wildcard they may cover other channels too, since a rule may take only some of its channels for a user's.
    /// </summary>
    public string[] Sources(string pattern) => ChannelName.IsPattern(pattern) && MayHaveOthers(pattern)
        ? [.. Respellings(pattern).Where(other => _userRules.Any(rule => rule.Overlaps(other))).Prepend(Canonical(pattern)).Append(pattern).Distinct()]
        : All(pattern);

    /// <summary>The name under which a subscription hears a channel, or null if it covers none of its spellings.</summary>
    public string? HeardAs(string pattern, string channel) => Array.Find(All(channel), name => ChannelName.Matches(pattern, name));

    private static RulePattern? FirstCovering(RulePattern[] among, string name)
    {
        foreach (var rule in among)
        {
            if (rule.Covers(name))
            {
                return rule;
            }
        }

        return null;
    }

    private static bool IsWildcard(ReadOnlySpan<char> segment) => segment is "*" or "**";

    // An id that holds a slash, or is a wildcard, can only be written escaped.
    private static string OtherSpellingOf(string segment) => ChannelName.UserOf(segment) is { } id
        ? (id.Contains('/') || IsWildcard(id) ? segment : id)
        : (IsWildcard(segment) ? segment : ChannelName.SegmentFor(segment));

    private bool MayHaveOthers(string name) => _userRules.Length > 0 && !ChannelName.NeedsNoEscapes(name) && name[0] == '/';

    // A rule that spells a segment out, as "/users/help.desk" after "/users/{user}" does, has made it a name of its own.
    private bool HasIdAt(string name, int index) =>
        _userRules.Any(rule => rule.HasUserAt(index) && rule.Covers(name)) && !rules.Any(rule => rule.HasLiteralAt(index) && rule.Covers(name));

    private string[]? Recall(string name)
    {
        ref var slot = ref _recent[(uint)name.GetHashCode(StringComparison.Ordinal) % _recent.Length];
        if (slot is { } known && known.Name == name)
        {
            return known.Several;
        }

        var several = ListSeveral(Escape(name));
        slot = name.Length <= LongestRemembered ? new Remembered(name, several) : null;
        return several;
    }

    private string Escape(string name)
    {
        if (FirstCovering(rules, name)?.BeforeUser is null)
        {
            return name;
        }

        var segments = name[1..].Split('/');
        for (var i = 0; i < segments.Length; i++)
        {
            if (!IsWildcard(segments[i]) && ChannelName.UserOf(segments[i]) is null && HasIdAt(name, i))
            {
                segments[i] = ChannelName.SegmentFor(segments[i]);
                return Escape("/" + string.Join('/', segments));
            }
        }

        return name;
    }

    private string[]? ListSeveral(string canonical) =>
        Respellings(canonical).FindAll(other => other == canonical || Escape(other) == canonical) is { Count: > 1 } names ? [.. names] : null;

    /// <summary>The name itself, and then each mix of spellings at the places where some rule has an id.</summary>
    private List<string> Respellings(string name)
    {
        List<string> names = [""];
        foreach (var (index, segment) in name[1..].Split('/').Index())
        {
            var other = _userRules.Any(rule => rule.HasUserAt(index)) ? OtherSpellingOf(segment) : segment;
            string[] choices = other == segment ? [segment] : [segment, other];
            names = [.. names.SelectMany(_ => choices, (start, choice) => $"{start}/{choice}")];
        }

        return names;
    }

    private sealed record Remembered(string Name, string[]? Several);
}
