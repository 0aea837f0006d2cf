using System.Diagnostics;
using System.Text.Json;
using System.Text.RegularExpressions;
using Json.Schema;

namespace Belfry;

/// <summary>
/// Limits the time that one message spends in a schema's patterns and formats. A timeout for each match would not do, since
/// a message can hold thousands of strings. Only matching counts, so that a large message is not refused for its size.
/// </summary>
internal static class PatternBudget
{
    // Far more than an ordinary pattern needs, even on a machine so busy that the thread must wait for a processor.
    private static readonly TimeSpan s_limit = TimeSpan.FromSeconds(1);

    [ThreadStatic]
    private static TimeSpan? s_left;

    /// <summary>Gives this thread a whole budget, until <see cref="End"/>. A match that overdraws it throws <see cref="RegexMatchTimeoutException"/>.</summary>
    public static void Begin() => s_left = s_limit;

    public static void End() => s_left = null;

    /// <summary>
    /// Puts a node's own keywords under the budget. The library's <c>additionalProperties</c> has private copies of the patterns, but it
    /// only repeats the matches that <c>patternProperties</c> has just finished in time.
    /// </summary>
    public static void Apply(JsonSchemaNode node)
    {
        foreach (ref var keyword in node.Keywords.AsSpan())
        {
            if (keyword.Value is Regex pattern)
            {
                keyword.Value = Limited(pattern);
            }
            else if (keyword.Value is Dictionary<string, Regex> patterns)
            {
                keyword.Value = patterns.ToDictionary(named => named.Key, named => Limited(named.Value));
            }
            else if (keyword.Handler is { Name: "format" } and not LimitedFormat)
            {
                keyword = LimitedFormat.Around(keyword);
            }
        }
    }

    private static Regex Limited(Regex pattern) => pattern as LimitedPattern ?? new LimitedPattern(pattern);

    private static void Charge(long began)
    {
        if ((s_left -= Stopwatch.GetElapsedTime(began)) < TimeSpan.Zero)
        {
            throw new RegexMatchTimeoutException();
        }
    }

    /// <summary>Says only whether there is a match. The library wants a <see cref="Regex"/>, whose runner is the one part that can be replaced.</summary>
    private sealed class LimitedPattern : Regex
    {
        public LimitedPattern(Regex original)
        {
            (pattern, capsize, internalMatchTimeout) = (original.ToString(), 1, InfiniteMatchTimeout);
            factory = new RunnerFactory(new Regex(pattern, original.Options, s_limit));
        }

        private sealed class RunnerFactory(Regex inner) : RegexRunnerFactory
        {
            protected override RegexRunner CreateInstance() => new Runner(inner);
        }

        private sealed class Runner(Regex inner) : RegexRunner
        {
            protected override void Scan(ReadOnlySpan<char> text)
            {
                var began = Stopwatch.GetTimestamp();
                var isMatch = inner.IsMatch(text);
                Charge(began);
                if (isMatch)
                {
                    Capture(0, 0, 0);
                }
            }
        }
    }

    /// <summary>The library gives each check of a format a timeout, but takes one that runs out for a plain mismatch and goes on.</summary>
    private sealed class LimitedFormat(KeywordData original) : IKeywordHandler
    {
        public string Name => "format";

        // Only the library can make a keyword, as part of a schema.
        public static KeywordData Around(KeywordData original) => JsonSchema
            .Build(JsonElement.Parse("""{"format":""}"""), new() { SchemaRegistry = new(), Dialect = new([new LimitedFormat(original)]) })
            .Root.Keywords.Single();

        public object? ValidateKeywordValue(JsonElement value) => null;

        public void BuildSubschemas(KeywordData keyword, BuildContext context)
        {
        }

        public KeywordEvaluation Evaluate(KeywordData keyword, EvaluationContext context)
        {
            var began = Stopwatch.GetTimestamp();
            var evaluation = original.Handler.Evaluate(original, context);
            Charge(began);
            return evaluation;
        }
    }
}
