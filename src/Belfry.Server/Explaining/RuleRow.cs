namespace Belfry.Server.Explaining;

/// <summary>A rule in the words of the configuration file.</summary>
/// <param name="Key">Its place there, such as <c>channels[0]</c>.</param>
/// <param name="Match">Its pattern.</param>
/// <param name="Subscribe">Who may.</param>
/// <param name="Publish">Who may.</param>
/// <param name="Options">Its other settings, as far as they differ from the defaults.</param>
internal sealed record RuleRow(string Key, string Match, string Subscribe, string Publish, string[] Options)
{
    public static RuleRow Of(Rule rule, RuleSet rules) => new(
        $"channels[{rules.All.Index().First(entry => entry.Item == rule).Index}]",
        rule.Pattern.Text,
        $"{rule.Subscribe}".ToLowerInvariant(),
        $"{rule.Publish}".ToLowerInvariant(),
        [.. OptionsOf(rule).OfType<string>()]);

    private static IEnumerable<string?> OptionsOf(Rule rule)
    {
        yield return rule.History?.Count is { } count ? $"history.count: {count}" : null;
        yield return rule.History?.Age is { } age ? $"history.age: {Duration.Format(age)}" : null;
        yield return rule.HasPresence ? "presence" : null;
        yield return rule.Schema is null ? null : "schema";
        yield return rule.IsByNameOnly ? "byNameOnly" : null;
        yield return rule.KeepsLatest ? "whenSlow: keepLatest" : null;
    }
}
