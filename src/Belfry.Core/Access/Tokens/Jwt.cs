using System.Buffers;
using System.Globalization;
using System.Security.Cryptography;
using System.Text;
using Microsoft.IdentityModel.JsonWebTokens;
using Microsoft.IdentityModel.Tokens;

namespace Belfry.Access;

/// <summary>
/// A JSON Web Token that has been taken apart but not yet believed. The library checks its signature but does not read it:
/// it would refuse the whole token for a null audience, a numeric id or a date beyond 64 bits, and not say why.
/// </summary>
internal sealed class Jwt
{
    private const int MostDepth = 64;

    private static readonly JsonWebTokenHandler s_handler = new() { SetDefaultTimesOnTokenCreation = false };

    // Clocks differ a little, and a token made a moment ago must not be refused as not valid yet.
    private static readonly TimeSpan s_clockSkew = TimeSpan.FromSeconds(30);

    // RFC 7515, 2: no padding and no white space, which would give one token many texts.
    private static readonly SearchValues<char> s_letters = SearchValues.Create("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_.");

    private static readonly string[] s_limits = ["exp", "nbf"];

    private readonly string _text;
    private readonly byte[] _header;
    private readonly byte[] _payload;
    private readonly byte[] _signature;

    private Jwt(string text, byte[] header, byte[] payload, byte[] signature) =>
        (_text, _header, _payload, _signature) = (text, header, payload, signature);

    public byte[] Claims => _payload;

    public string? KeyId => JsonText.StringOf(JsonText.Member(_header, "kid"));

    public string Algorithm => field ??= JwtAlgorithms.StandardName(JsonText.StringOf(JsonText.Member(_header, "alg")) ?? "");

    public string Fingerprint => field ??= Secrets.Fingerprint(_text);

    /// <summary>Whether it says itself that nobody signed it.</summary>
    public bool IsUnsigned => Algorithm is "" or "none";

    public bool UsesSharedSecret => Algorithm.StartsWith("HS", StringComparison.Ordinal);

    /// <summary>Null unless the text has the form of a signed JWT.</summary>
    public static Jwt? Parse(string text)
    {
        if (text.Length > s_handler.MaximumTokenSizeInBytes || text.AsSpan().ContainsAnyExcept(s_letters)
            || text.Split('.', 4) is not [var header, var payload, var signature])
        {
            return null;
        }

        try
        {
            var jwt = new Jwt(text, Decode(header), Decode(payload), Decode(signature));
            return IsObject(jwt._header) && IsObject(jwt._payload) ? jwt : null;
        }
        catch (FormatException)
        {
            return null;
        }

        static byte[] Decode(string part) => part.Length == 0 ? [] : Base64UrlEncoder.DecodeBytes(part);

        static bool IsObject(byte[] json) => json.AsSpan().TrimStart(" \t\r\n"u8) is [(byte)'{', ..] && JsonText.DepthOf(json) is > 0 and <= MostDepth;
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
        double.TryParse(Claim(name).Trim((byte)'"'), NumberStyles.Float, CultureInfo.InvariantCulture, out var seconds) && !double.IsNaN(seconds)
            ? DateTimeOffset.UnixEpoch.AddSeconds(Math.Clamp(seconds, 0, 2e11))
            : null;

    /// <summary>Why its header rules out checking its signature, if it does.</summary>
    public Refusal? CheckHeader()
    {
        if (!IsUnsigned && !JwtAlgorithms.IsOffered(Algorithm))
        {
            var name = Refusal.Plain(Algorithm[..Math.Min(Algorithm.Length, 20)]);
            return Refusal.BadToken($"uses the algorithm {name} which is not offered. Use HS256 or RS256 or PS256 or ES256");
        }

        // RFC 7515, 4.1.11: an extension that is marked as critical must be understood, and none is here.
        return JsonText.Member(_header, "crit").IsEmpty ? null : Refusal.BadToken("needs an extension (crit) that is not offered");
    }

    /// <summary>An unsigned token never passes, nor one whose algorithm is for another kind of key.</summary>
    public bool IsSignedBy(SecurityKey key)
    {
        var factory = key.CryptoProviderFactory;
        SignatureProvider? verifier = null;
        try
        {
            if (_signature.Length == 0 || !JwtAlgorithms.IsOffered(Algorithm) || !factory.IsSupportedAlgorithm(Algorithm, key))
            {
                return false;
            }

            verifier = factory.CreateForVerifying(key, Algorithm);
            return verifier.Verify(Encoding.ASCII.GetBytes(_text, 0, _text.LastIndexOf('.')), _signature);
        }
        catch (Exception error) when (error is CryptographicException or ArgumentException or NotSupportedException or InvalidOperationException)
        {
            // An issuer's key may be too short, or no key at all.
            return false;
        }
        finally
        {
            if (verifier is not null)
            {
                factory.ReleaseSignatureProvider(verifier);
            }
        }
    }

    public Refusal? CheckLifetime(DateTimeOffset now)
    {
        if (Array.Find(s_limits, name => !Claim(name).IsEmpty && Time(name) is null) is { } unreadable)
        {
            return Refusal.BadToken($"has an {unreadable} that is not a number of seconds");
        }

        if (Time("exp") <= now)
        {
            return Refusal.TokenExpired;
        }

        return Time("nbf") > now + s_clockSkew ? Refusal.TokenTooEarly : null;
    }
}
