using Microsoft.Extensions.Options;

namespace Belfry.Configuration;

/// <summary>
/// The <see cref="OptionWarnings"/> about rules that earlier ones hide. It asks a <see cref="RuleSet"/> about sample channels
/// instead of comparing patterns, so that it cannot disagree with what decides.
/// </summary>
internal sealed class RuleOrderWarnings
{
    // A segment that no rule spells out, so that a sample is covered by as few rules as can be. It is also its owner's id.
    private readonly string _unnamed = $"{Guid.NewGuid():N}";
    private readonly ChannelRule[] _rules;
    private readonly RulePattern[] _patterns;
    private readonly RuleSet _set;
    private readonly int _deepest;

    private RuleOrderWarnings(ChannelRule[] rules)
    {
        _rules = rules;
        _patterns = Array.ConvertAll(rules, rule => new RulePattern(rule.Match));
        _deepest = _patterns.Max(pattern => pattern.Text.Count('/')) + 1;

        // The patterns alone, so that no schema is loaded again.
        _set = new RuleSet(Options.Create(new BelfryOptions { Channels = [.. rules.Select(rule => new ChannelRule { Match = rule.Match })] }));
    }

    public static IEnumerable<string?> Of(BelfryOptions options) => options.Channels.Where(rule => !rule.IsBuiltIn).ToArray() is [_, _, ..] rules
        ? Enumerable.Range(0, rules.Length).Select(new RuleOrderWarnings(rules).Check)
        : [];

    private static IEnumerable<string> SettingsLost(ChannelRule rule, ChannelRule first) => new[]
    {
        rule.History is { } history && (history.Count, history.Age) != (first.History?.Count, first.History?.Age) ? "history" : null,
        rule.Presence && !first.Presence ? "presence" : null,
        (rule.Schema ?? rule.SchemaJson) is { } schema && schema != (first.Schema ?? first.SchemaJson) ? "schema" : null,
        rule.WhenSlow != default && rule.WhenSlow != first.WhenSlow ? "whenSlow" : null,
    }.OfType<string>();

    private static IEnumerable<string> Narrowed(string[] ours, string[] theirs) =>
        ours.Zip(theirs, (mine, other) => IsOpen(mine) && !IsOpen(other) ? other : mine);

    private static bool IsOpen(string segment) => segment is "*" or "{user}";

    private string? Check(int index)
    {
        if (IndexOf(_patterns[index]) is var twin && twin != index)
        {
            return $"{Name(index)} can never match, because {Name(twin)} comes first and has the same pattern. Merge the two into one rule.";
        }

        var samples = SamplesOf(index);
        if (samples.Any(channel => FirstFor(channel) == index))
        {
            return null;
        }

        // Being first for no channel, it can still decide for those whom an earlier {user} does not fit.
        int[] hiders = [.. samples.Select(FirstFor).Distinct().Order()];
        return samples.SelectMany(Deciders).Contains(index) ? LostSettings(index, hiders) : NeverMatches(index, samples, hiders);
    }

    private string NeverMatches(int index, IEnumerable<string> samples, int[] firsts)
    {
        int[] hiders = [.. firsts.Concat(samples.SelectMany(Deciders).Where(other => other < index)).Distinct().Order()];
        var cause = hiders.Length == 1 ? "comes first and takes" : "come first and together take";
        var isExposed = _rules[index].Subscribe != AllowedTo.Anyone
            && hiders.All(hider => _rules[hider].Subscribe == AllowedTo.Anyone && _patterns[hider].BeforeUser is null);

        // Moving it above a narrower rule would only hide that one.
        var wider = Array.FindIndex(_patterns, pattern => pattern.Covers(ForAnyUser(index)));
        var cure = wider < index ? $"Move it above channels[{wider}], or remove it." : "Merge it into them, or remove it.";
        return $"{Name(index)} can never match, because {Names(hiders)} {cause} all of its channels"
            + $"{(isExposed ? ", so anyone may subscribe to them" : "")}. {cure}";
    }

    private string? LostSettings(int index, int[] hiders) =>
        string.Join(" and ", hiders.Select(hider => SettingsLost(_rules[index], _rules[hider])).Aggregate(Enumerable.Intersect)) is { Length: > 0 } lost
            ? $"{Name(index)} sets {lost} to no effect, because a channel takes that from the first rule that matches it: {Names(hiders)}. Set it there."
            : null;

    /// <summary>The rules that decide for a stranger, and for each user whom the name could stand for.</summary>
    private IEnumerable<int> Deciders(string channel) => channel[1..].Split('/').Select(segment => ChannelName.UserOf(segment) ?? segment).Append(null)
        .Select(user => _set.Deciding(channel, user)).OfType<Rule>().Select(rule => IndexOf(rule.Pattern));

    private int FirstFor(string channel) => IndexOf(_set.For(channel)!.Pattern);

    private int IndexOf(RulePattern pattern) => Array.FindIndex(_patterns, other => other.Text == pattern.Text);

    /// <summary>
    /// The rule's least special channel of each length. Also those that it shares with an earlier <c>{user}</c> rule, after
    /// which a catch-all is passed over.
    /// </summary>
    private IEnumerable<string> SamplesOf(int index)
    {
        var own = Shapes(_patterns[index]).ToList();
        var widened = ForAnyUser(index);
        var shared = _patterns.Take(index).Where(pattern => pattern.BeforeUser is not null && pattern.Overlaps(widened))
            .SelectMany(Shapes)
            .SelectMany(theirs => own.Where(ours => ours.Length == theirs.Length).Select(ours => Narrowed(ours, theirs)));
        return own.Concat(shared).Select(ChannelOf);
    }

    private string ChannelOf(IEnumerable<string> shape) =>
        string.Concat(shape.Select((segment, at) => "/" + segment switch { "*" => _unnamed + at, "{user}" => _unnamed, _ => segment }));

    /// <summary>The pattern's segments, with a last <c>**</c> as each number of <c>*</c> that some rule tells apart.</summary>
    private IEnumerable<string[]> Shapes(RulePattern pattern) => pattern.Text[1..].Split('/') switch
    {
        [.. var start, "**"] => Enumerable.Range(1, _deepest - start.Length).Select(count => (string[])[.. start, .. Enumerable.Repeat("*", count)]),
        var whole => [whole],
    };

    private string ForAnyUser(int index) => _patterns[index].Text.Replace("{user}", "*");

    private string Name(int index) => RuleWarnings.NameOf(index, _rules[index]);

    private string Names(int[] indexes) => string.Join(" and ", indexes.Select(Name));
}
