using Microsoft.Extensions.Options;

namespace Belfry;

/// <summary>A <see cref="ChannelRule"/> made ready for use.</summary>
internal sealed class Rule(ChannelRule rule)
{
    public RulePattern Pattern { get; } = new(rule.Match);

    public AllowedTo Subscribe { get; } = rule.Subscribe;

    public bool IsByNameOnly { get; } = rule.ByNameOnly;

    public AllowedTo Publish { get; } = rule.Publish;

    public HistoryOptions? History { get; } = rule.History;

    public bool HasPresence { get; } = rule.Presence;

    public bool KeepsLatest { get; } = rule.WhenSlow == WhenSlow.KeepLatest;

    public MessageSchema? Schema { get; } = MessageSchema.Of(rule);
}

/// <summary>The configured rules, in order. They judge a name in its <see cref="UserSpellings.Canonical"/> spelling.</summary>
internal sealed class RuleSet(IOptions<BelfryOptions> options)
{
    private readonly Rule[] _rules = [.. options.Value.Channels.Select(rule => new Rule(rule))];

    public IReadOnlyList<Rule> All => _rules;

    public UserSpellings Spellings { get; } = new([.. options.Value.Channels.Select(rule => new RulePattern(rule.Match))]);

    /// <summary>Whether the host has given any. Those that are built in do not count.</summary>
    public bool HasHostRules { get; } = options.Value.Channels.Any(rule => !rule.IsBuiltIn);

    /// <summary>The rule whose history, presence and schema a channel has, whoever is asking. A session's own channel has none of those.</summary>
    public Rule? For(string channel)
    {
        channel = Spellings.Canonical(channel);
        foreach (var rule in ChannelName.IsOwn(channel) ? [] : _rules)
        {
            if (rule.Pattern.Covers(channel))
            {
                return rule;
            }
        }

        return null;
    }

    /// <summary>The rule that says what this user may do with every channel of a pattern.</summary>
    public Rule? Deciding(string pattern, string? userId)
    {
        // Another user's channel falls through only to rules written for the same place, such as "/users/*" after
        // "/users/{user}". A catch-all at the end of the list must not publish everyone's private channels.
        string? place = null;
        pattern = Spellings.Canonical(pattern);
        foreach (var rule in _rules)
        {
            var text = rule.Pattern.Text;
            if (rule.Pattern.Covers(pattern)
                && (place is null || (text is not ("/*" or "/**") && text.StartsWith(place, StringComparison.Ordinal))))
            {
                if (rule.Pattern.BeforeUser is null || rule.Pattern.CoversFor(pattern, userId))
                {
                    return rule;
                }

                place ??= rule.Pattern.BeforeUser;
            }
        }

        return null;
    }

    /// <summary>
    /// Whether an earlier rule takes some of the pattern's channels from this one, or any rule if none decides. Under an
    /// id as it is spelled there may also be names that are not that user's.
    /// </summary>
    public bool HasExceptions(Rule? deciding, string pattern) =>
        ChannelName.IsPattern(pattern) && (Spellings.Canonical(pattern) != pattern || Before(deciding, pattern).Any());

    /// <summary>The rules that come before this one and have some of the pattern's channels.</summary>
    public IEnumerable<Rule> Before(Rule? deciding, string pattern) =>
        _rules.TakeWhile(rule => rule != deciding).Where(rule => rule.Pattern.Overlaps(pattern));

    /// <summary>Whether any channel of the namespace has history.</summary>
    public bool HasHistoryIn(ReadOnlySpan<char> space) => HasHistory($"/{space}") || HasHistory($"/{space}/**");

    /// <summary>Whether some rule with presence reaches into the namespace.</summary>
    public bool MayHavePresenceIn(string space) =>
        _rules.Any(rule => rule.HasPresence && (rule.Pattern.Overlaps($"/{space}") || rule.Pattern.Overlaps($"/{space}/**")));

    /// <summary>Whether a subscription to the pattern may get messages that it could not resume for.</summary>
    public bool MayLackHistory(string pattern)
    {
        pattern = Spellings.Canonical(pattern);
        return !HasHistory(pattern)
            || Array.Find(_rules, rule => rule.History is null ? rule.Pattern.Overlaps(pattern) : rule.Pattern.Covers(pattern))?.History is null;
    }

    /// <summary>Whether a subscription to the pattern has positions to resume from.</summary>
    public bool HasHistory(string pattern)
    {
        pattern = Spellings.Canonical(pattern);
        foreach (var rule in pattern is "/*" or "/**" || ChannelName.IsService(pattern) ? [] : _rules)
        {
            if (rule.History is not null ? rule.Pattern.Overlaps(pattern) : rule.Pattern.Covers(pattern))
            {
                return rule.History is not null;
            }
        }

        return false;
    }
}
