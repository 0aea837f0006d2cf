using System.Buffers.Text;
using System.Text;
using Belfry.Access;
using Belfry.Http;
using Microsoft.Extensions.Options;

namespace Belfry.Api;

/// <summary>Checks the API key: as a Bearer token, as a Basic password, or as the key that signed a Bearer JWT.</summary>
internal sealed class ApiKey(IOptions<BelfryOptions> options, TimeProvider time, TokenSecrets tokenSecrets)
{
    private static readonly Refusal s_notSet = new(401, "", "This server has no apiKey, so it refuses every backend");
    private static readonly Refusal s_absent = new(401, "", "The API key is needed, as a Bearer token, a Basic password or the key of a JWT");
    private static readonly Refusal s_wrong = new(401, "", "The API key is wrong");

    public Refusal? Check(HttpRequest request)
    {
        var bearer = Callers.Authorization(request, "Bearer");
        var presented = bearer is null ? BasicPassword(request) : Encoding.UTF8.GetBytes(bearer);
        if (options.Value.ApiKey is not { } key)
        {
            return s_notSet;
        }

        if (presented is null)
        {
            return s_absent;
        }

        var refusal = Check(presented, bearer, key);
        return refusal == s_wrong && Trimmed(key) is { } trimmed ? Check(presented, bearer, trimmed) : refusal;
    }

    /// <summary>Whether a Bearer token is the key itself.</summary>
    public bool Is(string? bearer) => bearer is not null && options.Value.ApiKey is { } key && Secrets.AreEqual(bearer, Trimmed(key) ?? key);

    // Not if that is the secret of users' tokens too.
    private string? Trimmed(string key) =>
        Secrets.TrimmedSpelling(key) is { } trimmed && !SignsTokens(trimmed) ? trimmed : null;

    private bool SignsTokens(string key) => tokenSecrets.Accepted.Any(accepted => Secrets.AreSameKeyIfTrimmed(accepted.Secret, key));

    // HTTP trims a Bearer token, but a Basic password comes with whatever was pasted around it.
    private Refusal? Check(byte[] presented, string? bearer, string key) =>
        IsKey(presented, key) || IsKey(presented.AsSpan().Trim(" \t\r\n"u8), key) ? null
        : bearer?.Count('.') == 2 ? CheckJwt(bearer, key)
        : s_wrong;

    // A "base64:" key may come as it was written, or as the bytes that it stands for.
    private static bool IsKey(ReadOnlySpan<byte> presented, string key) =>
        Secrets.AreEqual(presented, Secrets.BytesOf(key)) || Secrets.AreEqual(presented, Encoding.UTF8.GetBytes(key));

    private static byte[]? BasicPassword(HttpRequest request) =>
        Callers.Authorization(request, "Basic") is { } encoded && Base64.IsValid(encoded)
        && Convert.FromBase64String(encoded) is var pair && Array.IndexOf(pair, (byte)':') is >= 0 and var colon
            ? pair[(colon + 1)..]
            : null;

    // A stored secret may have been rotated in before the API key was set to the same text. Users' tokens must not pass then.
    private Refusal? CheckJwt(string token, string key) =>
        Jwt.Parse(token) is { UsesSharedSecret: true } jwt && jwt.IsSignedBy(Jwt.SharedKey(key))
        && !tokenSecrets.Accepted.Any(accepted => Secrets.AreSameKey(accepted.Secret, key))
            ? jwt.CheckHeader() ?? jwt.CheckLifetime(time.GetUtcNow())
            : s_wrong;
}
