using System.Buffers.Text;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;

namespace Belfry.Tests.Support;

/// <summary>Makes JWTs as a backend would, with none of the server's code.</summary>
internal static class TestTokens
{
    public const string Secret = "the-token-secret-that-no-log-may-show";

    public static string For(string user) => Sign(new { sub = user });

    /// <param name="claims">An object, or JSON as a string.</param>
    /// <param name="key">The bytes of <see cref="Secret"/> by default.</param>
    /// <param name="algorithm">HS256, HS384 or HS512.</param>
    public static string Sign(object claims, byte[]? key = null, string algorithm = "HS256") => Assemble(
        new { alg = algorithm, typ = "JWT" },
        claims,
        text => CryptographicOperations.HmacData(new("SHA" + algorithm[2..]), key ?? Encoding.UTF8.GetBytes(Secret), text));

    public static string Sign(object claims, RSA key, string? keyId = null) => Assemble(
        new { alg = "RS256", kid = keyId ?? "" }, claims, text => key.SignData(text, HashAlgorithmName.SHA256, RSASignaturePadding.Pkcs1));

    public static string Sign(object claims, ECDsa key, string? keyId = null) =>
        Assemble(new { alg = "ES256", kid = keyId ?? "" }, claims, text => key.SignData(text, HashAlgorithmName.SHA256));

    public static string Assemble(object header, object claims, Func<byte[], byte[]> sign)
    {
        var text = $"{Encode(header)}.{Encode(claims)}";
        return $"{text}.{Base64Url.EncodeToString(sign(Encoding.UTF8.GetBytes(text)))}";
    }

    /// <summary>The value of <c>exp</c> or <c>nbf</c> that is so many seconds away.</summary>
    public static long In(this TimeProvider time, int seconds) => time.GetUtcNow().ToUnixTimeSeconds() + seconds;

    private static string Encode(object part) =>
        Base64Url.EncodeToString(part is string json ? Encoding.UTF8.GetBytes(json) : JsonSerializer.SerializeToUtf8Bytes(part));
}
