namespace Belfry.Configuration;

/// <summary>
/// Finds settings that work, but probably not as they were meant to. They are logged at the start, printed by
/// <c>check-config</c> and shown in the console. Each warning starts with the key as the configuration file spells it, and
/// ends with the cure.
/// </summary>
internal static class OptionWarnings
{
    /// <param name="options">Options that have passed <see cref="BelfryOptionsValidator"/>.</param>
    /// <param name="isEmbedded">Whether they are for an application that embeds Belfry, and so may sign users in itself.</param>
    public static IEnumerable<string> Of(BelfryOptions options, bool isEmbedded = false) => RuleOrderWarnings.Of(options)
        .Concat(RuleWarnings.Of(options, isEmbedded))
        .Concat(RoomWarnings.Of(options))
        .Append(Audience(options.Tokens))
        .Concat(SecretChecks.Warnings(options))
        .Concat(DurationWarnings.Of(options))
        .OfType<string>();

    private static string? Audience(TokenOptions tokens) => tokens is { JwksUrl: not null, Audience: null }
        ? "tokens.jwksUrl is set without tokens.audience, so a token that the issuer made for any other application is accepted too. "
            + "Set tokens.audience to the aud of your own tokens."
        : null;
}
