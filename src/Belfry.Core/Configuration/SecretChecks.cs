using System.Text.RegularExpressions;
using Belfry.Access;

namespace Belfry.Configuration;

/// <summary>What is refused and what is warned of in each secret of the configuration. No message repeats a secret.</summary>
internal static partial class SecretChecks
{
    // RFC 7518, 3.2 asks for a key as long as the hash, and anyone who holds one token can guess at it offline.
    private const int ShortestTokenSecret = 32;
    private const int ShortestSecret = 16;
    private const string RandomCure = "Use a random one, such as the output of: openssl rand -hex 32";
    private const string StandardCure = "Use a random one, such as the output of: echo whsec_$(openssl rand -base64 32)";
    private const RegexOptions Spaced = RegexOptions.IgnorePatternWhitespace | RegexOptions.ExplicitCapture | RegexOptions.CultureInvariant;

    public static IEnumerable<string?> Problems(BelfryOptions options) => In(options).Select(secret => Placeholder(secret.Key, secret.Text, secret.Cure));

    public static IEnumerable<string?> Warnings(BelfryOptions options)
    {
        foreach (var secret in In(options).Where(secret => secret is { Text: not null, IsUsed: true }))
        {
            yield return Weak(secret);
            yield return secret.IsExact && Secrets.Trim(secret.Text!) != secret.Text
                ? $"{secret.Key} has spaces or a line break around it, which count as part of it. Remove them, here and in your backend."
                : null;
            yield return secret.Prefix == RequestSigner.KeyPrefix ? NotStandard(secret) : null;
        }

        yield return Secrets.AreSameKeyIfTrimmed(options.ApiKey, options.Tokens.Secret)
            ? $"apiKey differs from tokens.secret only in the spaces around them, so a user's token may pass for the API key. {RandomCure}"
            : null;
    }

    /// <summary>The complaint about a secret that nobody can have meant as one, and that anyone could guess.</summary>
    public static string? Placeholder(string key, string? secret, string cure = "Put the secret itself there.") => secret is null ? null : Secrets.Trim(secret) switch
    {
        var text when Variable().IsMatch(text) =>
            $"{key} is a placeholder for a variable, which Belfry does not expand. Put the secret itself there{AsVariable(key)}.",
        var text when Blank().IsMatch(text) => $"{key} is a placeholder from an example. {cure}",
        _ => null,
    };

    private static string AsVariable(string key) =>
        key.Contains(' ') ? "" : $", or give it to the belfry command as the variable BELFRY_{key.Replace(".", "__")}";

    private static Secret[] In(BelfryOptions options) =>
    [
        new("apiKey", options.ApiKey) { Prefix = Secrets.Base64Prefix, IsExact = false },
        new("tokens.secret", options.Tokens.Secret) { Prefix = Secrets.Base64Prefix, IsExact = false, Shortest = ShortestTokenSecret },
        new("privatePub.secretToken", options.PrivatePub?.SecretToken),
        new("renderSync.authToken", options.RenderSync?.AuthToken),
        new("channelTokens.secret", options.ChannelTokens?.Secret),
        new("callback.secret", options.Callback?.Secret) { Prefix = RequestSigner.KeyPrefix },
        new("webhooks.secret", options.Webhooks.Secret) { Prefix = RequestSigner.KeyPrefix, IsUsed = options.Webhooks.Url is not null },
        new("rpc.secret", options.Rpc.Secret) { Prefix = RequestSigner.KeyPrefix, IsUsed = options.Rpc.Methods.Count > 0 },
        new("socketIo.backend.secret", options.SocketIo.Backend?.Secret) { Prefix = RequestSigner.KeyPrefix },
    ];

    private static string? Weak(Secret secret)
    {
        var text = Secrets.Trim(secret.Text!);
        var length = (secret.Prefix is null ? null : Secrets.TryDecode(text, secret.Prefix))?.Length ?? System.Text.Encoding.UTF8.GetByteCount(text);
        if (length < secret.Shortest)
        {
            return $"{secret.Key} is too short to be safe from guessing: it should have {secret.Shortest} bytes or more. {secret.Cure}";
        }

        return Example().IsMatch(text) ? $"{secret.Key} looks like an example that was not replaced. {secret.Cure}" : null;
    }

    private static string? NotStandard(Secret secret) => secret.Text!.StartsWith(RequestSigner.KeyPrefix, StringComparison.Ordinal)
        ? null
        : $"{secret.Key} does not start with {RequestSigner.KeyPrefix}, so Belfry signs with its text, while Standard Webhooks libraries decode it as base64 "
            + $"and reject the signatures. To keep the same key, write it on both sides as {RequestSigner.KeyPrefix} and the base64 of that text.";

    // A generated password may hold any of these signs, so all but ${NAME} must be the whole of it, around what reads as a name.
    [GeneratedRegex(
        """
        \$\{[A-Z][A-Z0-9_]{2,}\}
        | ^(whsec_|base64:)?(
            \$\{[A-Za-z_][\w.-]*([:?=|-][^{}]*)?\}
            | \$?\{\{[^{}]+\}\} | <%.+%> | \#\{[A-Za-z_][^{}]*\}\#? | \$\([A-Za-z_][^()]*\) | \$env:\w+
            | %[A-Z][A-Z_][A-Z0-9_]*% | \{[A-Z][A-Z_]+\}
            | \$[A-Z][A-Z0-9]*(_[A-Z0-9]+)+ | \$[A-Z]*(SECRET|KEY|TOKEN|PASSWORD)
        )$
        """,
        Spaced)]
    private static partial Regex Variable();

    // "â€¦" is the ellipsis after an editor has read UTF-8 as Windows-1252.
    [GeneratedRegex(
        """
        ^(whsec_|base64:)?(
            \.{3,} | (…?\w+)?…+ | â€¦
            | <[A-Za-z][A-Za-z\ _'.-]*> | <[\w'.,-]+(\ [\w'.,-]+)+>
            | [<\[][\w\ -]*(?i:secret|key|token|password)[\w\ -]*[>\]]
        )$
        """,
        Spaced)]
    private static partial Regex Blank();

    // Someone may have chosen these on purpose for a trial, so they do not stop the start.
    [GeneratedRegex(
        """
        (change|replace)[-_\ ]?(me|this|with) | ^(whsec_)?(your|insert|example|placeholder|todo)[-_\ ] | [-_\ ](goes[-_\ ])?here$
        | ^a-string-secret-at-least | ^(whsec_)?(?<sign>.)\k<sign>+$
        """,
        Spaced | RegexOptions.IgnoreCase)]
    private static partial Regex Example();

    private sealed record Secret(string Key, string? Text)
    {
        /// <summary>What says that base64 follows, if it may.</summary>
        public string? Prefix { get; init; }

        public int Shortest { get; init; } = ShortestSecret;

        /// <summary>False if it works both with and without the spaces around it.</summary>
        public bool IsExact { get; init; } = true;

        public bool IsUsed { get; init; } = true;

        public string Cure => Prefix == RequestSigner.KeyPrefix ? StandardCure : RandomCure;
    }
}
