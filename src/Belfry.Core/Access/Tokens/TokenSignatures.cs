using Belfry.Engines;
using Microsoft.Extensions.Options;
using Microsoft.IdentityModel.Tokens;

namespace Belfry.Access;

/// <summary>Finds the key that signed a token. The algorithm picks the kind of key, so a public key is never used as a secret.</summary>
internal sealed class TokenSignatures(
    IOptions<BelfryOptions> options, TokenSecrets secrets, BackendClient backend, TimeProvider time, ILogger<JwksKeys> logger,
    IOrderLog? orders = null)
{
    private readonly JwksKeys? _jwks = options.Value.Tokens.JwksUrl is { } url ? new(url, backend, time, logger) : null;

    // Untyped, so that a server without tokens never loads the library.
    private readonly object? _publicKey = options.Value.Tokens.PublicKey is { } path ? Load(path) : null;

    public static Refusal UnknownKey { get; } = Refusal.BadToken("is not signed with a known key");

    /// <returns>Why the signature is no good, or else the shared secret that made it, if one did.</returns>
    public async ValueTask<(Refusal? Refusal, string? Secret)> CheckAsync(Jwt jwt)
    {
        if ((jwt.IsUnsigned ? UnknownKey : jwt.CheckHeader()) is { } refusal)
        {
            return (refusal, null);
        }

        return jwt.UsesSharedSecret ? await CheckSecretsAsync(jwt) : (await CheckPublicKeysAsync(jwt), null);
    }

#pragma warning disable CA1859 // See the field.
    private static object Load(string path) => PublicKeys.Load(path);
#pragma warning restore CA1859

    private async ValueTask<(Refusal? Refusal, string? Secret)> CheckSecretsAsync(Jwt jwt)
    {
        var catchingUp = orders?.CatchUpAsync() ?? Task.CompletedTask;
        await catchingUp.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        foreach (var accepted in secrets.Accepted)
        {
            if (jwt.IsSignedBy(Jwt.SharedKey(accepted.Secret)) || IsSignedByTrimmed(jwt, accepted.Secret))
            {
                return (null, accepted.Secret);
            }
        }

        // A node that is still away may have missed a rotation, so it fails instead of calling the token bad.
        await catchingUp;
        return (UnknownKey, null);
    }

    // Not if that is the API key too: a user's token which works must not pass for the key.
    private bool IsSignedByTrimmed(Jwt jwt, string secret) =>
        Secrets.TrimmedSpelling(secret) is { } trimmed && !Secrets.AreSameKeyIfTrimmed(trimmed, options.Value.ApiKey)
        && jwt.IsSignedBy(Jwt.SharedKey(trimmed));

    private async ValueTask<Refusal?> CheckPublicKeysAsync(Jwt jwt)
    {
        if (_publicKey is SecurityKey key && jwt.IsSignedBy(key))
        {
            return null;
        }

        return _jwks is null ? UnknownKey : await _jwks.CheckAsync(jwt);
    }
}
