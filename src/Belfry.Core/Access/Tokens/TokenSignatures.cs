using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;

namespace Belfry.Access;

/// <summary>Finds the key that signed a token. The algorithm picks the kind of key, so a public key is never used as a secret.</summary>
internal sealed class TokenSignatures(IOptions<BelfryOptions> options, TokenSecrets secrets, BackendClient backend, TimeProvider time, ILogger<JwksKeys> logger)
{
    private readonly TokenOptions _options = options.Value.Tokens;
    private readonly JwksKeys? _jwks = options.Value.Tokens.JwksUrl is { } url ? new(url, backend, time, logger) : null;

    // Read on first use, so that a server without tokens never loads the library.
    private Microsoft.IdentityModel.Tokens.SecurityKey? PublicKey => _options.PublicKey is null ? null : field ??= PublicKeys.Load(_options.PublicKey);

    public async ValueTask<(bool Signed, string? Secret)> CheckAsync(Jwt jwt)
    {
        if (!jwt.UsesSharedSecret)
        {
            return ((PublicKey is { } key && await jwt.IsSignedByAsync(key))
                || (_jwks is not null && await jwt.IsSignedByAsync(await _jwks.GetAsync(jwt.KeyId))), null);
        }

        foreach (var accepted in secrets.Accepted)
        {
            if (await jwt.IsSignedByAsync(Jwt.SharedKey(accepted.Secret)))
            {
                return (true, accepted.Secret);
            }
        }

        return default;
    }
}
