using Belfry.Access;

namespace Belfry.Configuration;

/// <summary>
/// Finds settings that work, but probably not as they were meant to. They are logged at the start and printed by
/// <c>check-config</c>. Each warning starts with the key as the configuration file spells it, and ends with the cure.
/// </summary>
internal static class OptionWarnings
{
    public static IEnumerable<string> Of(BelfryOptions options) => Candidates(options).Concat(DurationWarnings.Of(options)).OfType<string>();

    private static IEnumerable<string?> Candidates(BelfryOptions options)
    {
        yield return Audience(options.Tokens);
        yield return options.Callback is null ? null : SigningSecret("callback.secret", options.Callback.Secret);
        yield return options.Webhooks.Url is null ? null : SigningSecret("webhooks.secret", options.Webhooks.Secret);
        yield return options.Rpc.Methods.Count == 0 ? null : SigningSecret("rpc.secret", options.Rpc.Secret);
    }

    private static string? Audience(TokenOptions tokens) => tokens is { JwksUrl: not null, Audience: null }
        ? "tokens.jwksUrl is set without tokens.audience, so a token that the issuer made for any other application is accepted too. "
            + "Set tokens.audience to the aud of your own tokens."
        : null;

    private static string? SigningSecret(string key, string? secret) => secret?.StartsWith(RequestSigner.KeyPrefix, StringComparison.Ordinal) == false
        ? $"{key} does not start with {RequestSigner.KeyPrefix}, so Belfry signs with its text, while Standard Webhooks libraries decode it as base64 "
            + $"and reject the signatures. To keep the same key, write it on both sides as {RequestSigner.KeyPrefix} and the base64 of that text."
        : null;
}
