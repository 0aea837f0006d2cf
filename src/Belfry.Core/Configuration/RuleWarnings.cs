using System.Text.RegularExpressions;

namespace Belfry.Configuration;

/// <summary>The <see cref="OptionWarnings"/> about a rule that, by itself, cannot do what it says.</summary>
internal static partial class RuleWarnings
{
    public const string WildcardCure = "Write {user} for the caller's own id, * for any one segment, or a last ** for several.";

    private const string SignInCure = "tokens.secret, tokens.publicKey or tokens.jwksUrl, or turn on accounts.enabled.";

    public static IEnumerable<string?> Of(BelfryOptions options, bool isEmbedded) =>
        OwnRules(options).Select((rule, index) => Misspelled(NameOf(index, rule), ChannelName.Normalize(rule.Match)))
            .Concat(isEmbedded ? [] : Unmet(options).Select(unmet => $"{unmet.Name} {unmet.Lack}. Set {SignInCure}"));

    /// <summary>Which rules let nobody in unless an embedding host signs users in, if any. No warning, since any middleware may do that.</summary>
    public static string? RestingOnHost(BelfryOptions options) => string.Join(", ", Unmet(options).Select(unmet => unmet.Name)) is { Length: > 0 } names
        ? $"{names}: Belfry takes the users for this from HttpContext.User. If this application does not sign users in, set {SignInCure}"
        : null;

    /// <summary>The key of a rule, and the pattern by which its author knows it.</summary>
    public static string NameOf(int index, ChannelRule rule) => $"channels[{index}] (\"{rule.Match}\")";

    private static IEnumerable<ChannelRule> OwnRules(BelfryOptions options) => options.Channels.Where(rule => !rule.IsBuiltIn);

    // The rules and methods that are for a kind of client whom these options give no way to be.
    private static IEnumerable<(string Name, string? Lack)> Unmet(BelfryOptions options)
    {
        var takesTokens = options.Accounts.Enabled || options.Tokens is not { Secret: null, PublicKey: null, JwksUrl: null };
        var hasUsers = takesTokens || options.Tcp.ClientCertificates is not null || options.Callback?.Events.Contains(CallbackEvent.Connect) == true;
        AllowedTo? forMethods = OwnRules(options).Any() ? AllowedTo.Users : null;
        return OwnRules(options)
            .Select((rule, index) => (Name: NameOf(index, rule), Lack: LackOf(rule.Subscribe, rule) ?? LackOf(rule.Publish, rule)))
            .Concat(options.Rpc.Methods.Select((method, index) => (Name: $"rpc.methods[{index}] (\"{method.Name}\")", Lack: LackOf(method.Allow ?? forMethods))))
            .Where(one => one.Lack is not null);

        string? LackOf(AllowedTo? allowed, ChannelRule? rule = null) => allowed switch
        {
            AllowedTo.Token when !takesTokens => "is for clients with a token, but there is no key to check one with",
            AllowedTo.Users when !hasUsers => "is for signed-in users, but no way to sign in is configured",
            AllowedTo.Anyone when rule is not null && new RulePattern(rule.Match).BeforeUser is not null => LackOf(AllowedTo.Users),
            _ => null,
        };
    }

    private static string? Misspelled(string name, string pattern)
    {
        var segments = pattern[1..].Split('/');
        if (Array.Find(segments, ForeignVariable().IsMatch) is { } variable)
        {
            return $"{name} matches only the very text \"{variable}\", which is not a placeholder. {WildcardCure}";
        }

        if (segments.Any(segment => segment != segment.Trim()))
        {
            return $"{name} matches only names that have the same spaces around a segment. Remove them.";
        }

        return ChannelName.IsMeta(pattern) ? $"{name} can never match, because /meta is reserved for the protocol. Rename the channels, or remove it." : null;
    }

    // How routers, templates, shells and other brokers write a variable. Braces are missing because they stop the start.
    // Names that people really give, such as "room:lobby", "$SYS", "$btc", "@ann" and "#general", must not match,
    // so after a $ only the words count that variables are usually named by.
    [GeneratedRegex(
        """
        (^|[-_.:]):[A-Za-z_]
        | <[^<>]+> | \[[^\[\]]+\] | %7[Bb].+%7[Dd] | %\w+%$ | %[sd]$ | %\(\w+\) | \$\(\w+\) | \\[dw] | \.\+
        | (^|[-_.:])\$(1|[a-z]\w*(_id|I[dD]|_name|Name))\b
        | (^|[-_.:])\$(user|uu?id|id|sub|name|login|email|room|channel|topic|tenant|org|team|group|account|customer|project|session|slug|key)(id|name)?\b
        | (?i: (^|[-_.:])[$@#(](user([-_]?(id|name))?|u?id|sub)\)?$ | ^__\w+__$ )
        | ^[+#>?]$
        """,
        RegexOptions.IgnorePatternWhitespace | RegexOptions.ExplicitCapture | RegexOptions.CultureInvariant)]
    private static partial Regex ForeignVariable();
}
