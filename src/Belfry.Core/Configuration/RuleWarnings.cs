using System.Text.RegularExpressions;

namespace Belfry.Configuration;

/// <summary>The <see cref="OptionWarnings"/> about a rule that, by itself, cannot do what it says.</summary>
internal static partial class RuleWarnings
{
    public const string WildcardCure = "Write {user} for the caller's own id, * for any one segment, or a last ** for several.";

    public static IEnumerable<string?> Of(BelfryOptions options, bool hostSignsUsersIn)
    {
        var takesTokens = options.Accounts.Enabled || options.Tokens is not { Secret: null, PublicKey: null, JwksUrl: null };
        var hasUsers = takesTokens || hostSignsUsersIn || options.Tcp.ClientCertificates is not null
            || options.Callback?.Events.Contains(CallbackEvent.Connect) == true;

        // A host's user may have the claims of a token. One that the callback or a certificate names has none.
        var hasClaims = takesTokens || hostSignsUsersIn;
        var rules = options.Channels.Where(rule => !rule.IsBuiltIn).ToList();
        foreach (var (index, rule) in rules.Index())
        {
            var name = NameOf(index, rule);
            var isForOwner = new RulePattern(rule.Match).BeforeUser is not null;
            yield return Misspelled(name, ChannelName.Normalize(rule.Match));
            yield return Unmet(name, rule.Subscribe, isForOwner) ?? Unmet(name, rule.Publish, isForOwner);
        }

        foreach (var (index, method) in options.Rpc.Methods.Index())
        {
            var allowed = method.Allow ?? (rules.Count > 0 ? AllowedTo.Users : null);
            yield return Unmet($"rpc.methods[{index}] (\"{method.Name}\")", allowed, isForOwner: false);
        }

        string? Unmet(string name, AllowedTo? allowed, bool isForOwner) => allowed switch
        {
            AllowedTo.Token when !hasClaims => $"{name} is for clients with a token, but there is no key to check one with. {SignInCure}",
            AllowedTo.Users when !hasUsers => NoUsers(name),
            AllowedTo.Anyone when isForOwner && !hasUsers => NoUsers(name),
            _ => null,
        };
    }

    /// <summary>The key of a rule, and the pattern by which its author knows it.</summary>
    public static string NameOf(int index, ChannelRule rule) => $"channels[{index}] (\"{rule.Match}\")";

    private static string SignInCure =>
        "Set tokens.secret, tokens.publicKey or tokens.jwksUrl, or turn on accounts.enabled. "
        + "An embedding host that signs users in itself should call AddAuthentication(), with no scheme if its own code sets HttpContext.User.";

    private static string NoUsers(string name) => $"{name} is for signed-in users, but no way to sign in is configured. {SignInCure}";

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
    // Names that people really give, such as "room:lobby", "$SYS", "@ann" and "#general", must not match.
    [GeneratedRegex(
        """
        (^|[-_.:]):[A-Za-z_]
        | <[^<>]+> | \[[^\[\]]+\] | %7[Bb].+%7[Dd] | %\w+%$ | %[sd]$ | %\(\w+\) | \$\(\w+\) | \\[dw] | \.\+
        | (^|[-_.:])\$([a-z_]|\d$)
        | (?i: (^|[-_.:])[$@#(](user([-_]?(id|name))?|u?id|sub)\)?$ | ^__\w+__$ )
        | ^[+#>?]$
        """,
        RegexOptions.IgnorePatternWhitespace | RegexOptions.ExplicitCapture | RegexOptions.CultureInvariant)]
    private static partial Regex ForeignVariable();
}
