namespace Belfry.Sqlite;

/// <summary>What the rules say that channels keep.</summary>
internal sealed class Retention(RuleSet rules, IEnumerable<ChannelRule> configured)
{
    /// <summary>Differs whenever some channel may keep more or less than before.</summary>
    public string Fingerprint { get; } =
        Secrets.Fingerprint(string.Join('\n', configured.Select(rule => $"{rule.Match} {rule.History?.Count} {AgeOf(rule.History)}")));

    /// <summary>In milliseconds, rounded up.</summary>
    public static long? AgeOf(HistoryOptions? history) => history?.Age is { } age ? (long)Math.Ceiling(age.TotalMilliseconds) : null;

    public Rule? RuleFor(string channel) => rules.For(channel);
}
