using System.Diagnostics.CodeAnalysis;
using System.Text;
using Belfry.Server.Configuration;
using Belfry.Server.Configuration.Binding;
using Belfry.Server.Configuration.Sources;

namespace Belfry.Tests.Server;

/// <summary>Every shape that an options class may take, whether or not Belfry's own options use it.</summary>
public sealed class SettingsBinderTests
{
    private static readonly string Folder = Path.GetTempPath();

    private readonly Sample _sample = new();
    private readonly SettingsBinder _binder = new();

    private enum Policy
    {
        End,
        KeepLatest,
    }

    [Fact]
    public void Every_shape_is_bound_and_listed_with_secrets_hidden()
    {
        Bind(Json("""
            {
              "rules": [{ "match": "/a", "whenSlow": "keepLatest", "age": 90, "schema": "a.json" }, { "match": "/b" }],
              "hook": { "url": "https://example.com/in", "events": "join", "tokenLength": 32, "rate": 0.5, "bytes": 5e9 }
            }
            """));

        Assert.Empty(_binder.Problems);
        Assert.Equal(32, _sample.Hook!.TokenLength);
        Assert.Equal(
            [
                "rules[0].match = /a", "rules[0].whenSlow = keepLatest", "rules[0].age = 90s", $"rules[0].schema = {Path.Combine(Folder, "a.json")}",
                "rules[1].match = /b", "rules[1].whenSlow = end", "rules[1].age = null", "rules[1].schema = null",
                "hook.url = https://example.com/in", "hook.events[0] = join", "hook.tokenLength = (hidden)", "hook.rate = 0.5", "hook.bytes = 5000000000",
            ],
            OptionListing.Lines(_sample));
    }

    [Fact]
    public void What_a_token_must_say_is_listed_but_not_its_secret()
    {
        var options = new BelfryOptions { Tokens = { Secret = "hunter2", Issuer = "shop", Audience = "app" } };

        Assert.Superset(
            new HashSet<string> { "tokens.secret = (hidden)", "tokens.issuer = shop", "tokens.audience = app", "tokens.cookie = jwt" },
            OptionListing.Lines(options).ToHashSet());
    }

    [Fact]
    public void A_later_list_of_sections_inherits_nothing_from_the_earlier_one()
    {
        var variables = Enumerable.Range(0, 11).ToDictionary(i => $"BELFRY_Rules__{i}__Match", i => $"/{i}");

        Bind(Json("""{ "rules": [{ "match": "/a", "whenSlow": "keepLatest" }] }"""), VariableSettings.Read(variables, Folder));

        Assert.Equal(variables.Values, _sample.Rules.Select(rule => rule.Match));
        Assert.Equal(Policy.End, _sample.Rules[0].WhenSlow);
    }

    [Fact]
    public void Null_removes_an_optional_section()
    {
        Bind(Json("""{ "hook": { "rate": 1 } }"""), Json("""{ "hook": null }"""));

        Assert.Empty(_binder.Problems);
        Assert.Null(_sample.Hook);
    }

    [Fact]
    public void All_problems_are_reported_with_their_full_keys()
    {
        Bind(Json("""{ "rules": [{ "match": "/a" }, { "mach": "/b" }], "hook": { "url": "/in", "tokenLength": "hunter2" }, "clock": 1 }"""));

        Assert.Equal(
            [
                """here: unknown key "rules[1].mach". Did you mean "rules[1].match"?""",
                """here: hook.url must be a whole URL such as "https://example.com/path", not "/in".""",
                "here: hook.tokenLength must be a whole number up to 2147483647.",
                """here: unknown key "clock". The keys here are rules, hook.""",
                "here: rules[1].match is missing.",
            ],
            _binder.Problems);
    }

    private static SectionSetting Json(string json) => (SectionSetting)JsonSettings.Parse(Encoding.UTF8.GetBytes(json), _ => new Origin("here", Folder))!;

    private void Bind(params SectionSetting[] layers) => _binder.Bind(layers, _sample);

    private sealed class Sample
    {
        public IList<Rule> Rules { get; } = [];

        public Hook? Hook { get; set; }

        public Func<DateTime>? Clock { get; set; }
    }

    private sealed class Rule
    {
        public required string Match { get; init; }

        public Policy WhenSlow { get; set; }

        public TimeSpan? Age { get; set; }

        [StringSyntax("path")]
        public string? Schema { get; set; }
    }

    private sealed class Hook
    {
        public required Uri Url { get; set; }

        public IReadOnlyList<string> Events { get; set; } = [];

        public int? TokenLength { get; set; }

        public double Rate { get; set; }

        public long Bytes { get; set; }
    }
}
