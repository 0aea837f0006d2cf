using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;
using Microsoft.IdentityModel.Tokens;

namespace Belfry.Access;

/// <summary>Finds the key that signed a token. The algorithm picks the kind of key, so a public key is never used as a secret.</summary>
internal sealed class TokenSignatures(
    IOptions<BelfryOptions> options, TokenSecrets secrets, BackendClient backend, TimeProvider time, ILogger<JwksKeys> logger)
{
    private static readonly Refusal s_unknownKey = Refusal.BadToken("is not signed with a known key");
    private static readonly Refusal s_noKeys = new(503, "", "The keys to check the token with could not be fetched");

    private readonly JwksKeys? _jwks = options.Value.Tokens.JwksUrl is { } url ? new(url, backend, time, logger) : null;

    // Untyped, so that a server without tokens never loads the library.
    private readonly object? _publicKey = options.Value.Tokens.PublicKey is { } path ? Load(path) : null;

    /// <returns>Why the signature is no good, or else the shared secret that made it, if one did.</returns>
    public async ValueTask<(Refusal? Refusal, string? Secret)> CheckAsync(Jwt jwt)
    {
        if (!jwt.UsesSharedSecret)
        {
            return (await CheckPublicKeysAsync(jwt), null);
        }

        foreach (var accepted in secrets.Accepted)
        {
            if (await jwt.IsSignedByAsync(Jwt.SharedKey(accepted.Secret)))
            {
                return (null, accepted.Secret);
            }
        }

        return (s_unknownKey, null);
    }

#pragma warning disable CA1859 // See the field.
    private static object Load(string path) => PublicKeys.Load(path);
#pragma warning restore CA1859

    private async ValueTask<Refusal?> CheckPublicKeysAsync(Jwt jwt)
    {
        if (_publicKey is SecurityKey key && await jwt.IsSignedByAsync(key))
        {
            return null;
        }

        // An outage must not pass for a bad token, whose client is told not to come back.
        return _jwks is null ? s_unknownKey
            : await _jwks.GetAsync(jwt.KeyId) is not { } keys ? s_noKeys
            : await jwt.IsSignedByAsync(keys) ? null
            : s_unknownKey;
    }
}
