using System.Buffers.Text;
using System.Globalization;
using Belfry.Messages;
using Microsoft.IdentityModel.JsonWebTokens;
using Microsoft.IdentityModel.Tokens;

namespace Belfry.Access;

/// <summary>A JSON Web Token that has been taken apart but not yet believed.</summary>
internal sealed class Jwt
{
    private static readonly JsonWebTokenHandler s_handler = new() { SetDefaultTimesOnTokenCreation = false };

    // Clocks differ a little, and a token made a moment ago must not be refused as not valid yet.
    private static readonly TimeSpan s_clockSkew = TimeSpan.FromSeconds(30);

    private readonly JsonWebToken _token;
    private readonly byte[] _payload;

    private Jwt(JsonWebToken token)
    {
        _token = token;
        _payload = Base64Url.DecodeFromChars(token.EncodedPayload);
    }

    public byte[] Claims => _payload;

    public string? KeyId => _token.Kid;

    public bool UsesSharedSecret => _token.Alg.StartsWith("HS", StringComparison.Ordinal);

    /// <summary>Null unless the text has the form of a signed JWT.</summary>
    public static Jwt? Parse(string text)
    {
        try
        {
            return s_handler.CanReadToken(text) && new JsonWebToken(text) is { IsEncrypted: false } token
                && new Jwt(token) is var jwt && JsonText.DepthOf(jwt._payload) > 0 ? jwt : null;
        }
        catch (Exception error)
            when (error is ArgumentException or FormatException or System.Text.Json.JsonException or InvalidOperationException)
        {
            return null;
        }
    }

    /// <summary>An HS256 token with this JSON object as its claims.</summary>
    public static string Sign(string payload, string secret) =>
        s_handler.CreateToken(payload, new SigningCredentials(SharedKey(secret), SecurityAlgorithms.HmacSha256));

    /// <summary>
    /// The library refuses short keys, which existing publishers use. HMAC pads its key with zeros to a block, so doing
    /// that here changes no signature.
    /// </summary>
    public static SymmetricSecurityKey SharedKey(string secret)
    {
        var key = Secrets.BytesOf(secret);
        Array.Resize(ref key, Math.Max(key.Length, 64));
        return new SymmetricSecurityKey(key);
    }

    public ReadOnlySpan<byte> Claim(string name) =>
        JsonText.Member(_payload, name) is var value && !value.SequenceEqual("null"u8) ? value : [];

    /// <summary>A claim that is a time in seconds, which may have a fraction.</summary>
    public DateTimeOffset? Time(string name) =>
        double.TryParse(Claim(name).Trim((byte)'"'), CultureInfo.InvariantCulture, out var seconds) && double.IsFinite(seconds)
            ? DateTimeOffset.UnixEpoch.AddSeconds(Math.Clamp(seconds, 0, 2e11))
            : null;

    /// <summary>Whether one of the keys signed it. An unsigned token never passes.</summary>
    public async ValueTask<bool> IsSignedByAsync(params SecurityKey[] keys)
    {
#pragma warning disable CA5404 // Lifetime, issuer and audience are checked apart, by the server's clock and with plain errors.
        var result = await s_handler.ValidateTokenAsync(_token, new TokenValidationParameters
        {
            IssuerSigningKeyResolver = (_, _, _, _) => keys,
            RequireSignedTokens = true,
            ValidateLifetime = false,
            ValidateIssuer = false,
            ValidateAudience = false,
        });
#pragma warning restore CA5404
        return result.IsValid;
    }

    public Refusal? CheckLifetime(DateTimeOffset now) =>
        Time("exp") <= now || (Time("exp") is null && !Claim("exp").IsEmpty) ? Refusal.TokenExpired
        : Time("nbf") > now + s_clockSkew ? Refusal.BadToken("is not valid yet")
        : null;
}
