using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text;

namespace Belfry;

/// <summary>Reading and comparing keys.</summary>
internal static class Secrets
{
    public const string Base64Prefix = "base64:";

    /// <inheritdoc cref="AreEqual(ReadOnlySpan{byte}, ReadOnlySpan{byte})"/>
    public static bool AreEqual(string? presented, string secret) =>
        presented is not null && AreEqual(Encoding.UTF8.GetBytes(presented), Encoding.UTF8.GetBytes(secret));

    /// <summary>Takes the same time wherever they differ, and whether or not their lengths do.</summary>
    public static bool AreEqual(ReadOnlySpan<byte> presented, ReadOnlySpan<byte> secret)
    {
        // FixedTimeEquals returns at once for another length, which would give the secret's away.
        var isSameLength = presented.Length == secret.Length;
        return CryptographicOperations.FixedTimeEquals(presented, isSameLength ? secret : presented) & isSameLength;
    }

    /// <summary>A key's bytes: its text as UTF-8, or what follows <c>base64:</c> decoded.</summary>
    public static byte[] BytesOf(string key) => BytesOf(key, Base64Prefix);

    public static byte[] BytesOf(string key, string base64Prefix) => TryDecode(key, base64Prefix)
        ?? throw new FormatException($"What follows \"{base64Prefix}\" is not base64.");

    /// <summary>Whether two keys would make the same HMAC, however they are spelled.</summary>
    public static bool AreSameKey(string? one, string? other) =>
        one is not null && other is not null
        && TryDecode(one, Base64Prefix).AsSpan().TrimEnd((byte)0).SequenceEqual(TryDecode(other, Base64Prefix).AsSpan().TrimEnd((byte)0));

    /// <summary>Whether they are the same key once both are without the spaces around them.</summary>
    public static bool AreSameKeyIfTrimmed(string? one, string? other) => one is not null && other is not null && AreSameKey(Trim(one), Trim(other));

    /// <summary>Without the spaces, line breaks and byte-order mark that come along from a file or a clipboard. Never emptied by that.</summary>
    public static string Trim(string secret) => secret.Trim().TrimStart(UnicodeText.ByteOrderMark).Trim() is { Length: > 0 } trimmed ? trimmed : secret;

    /// <summary>
    /// The key as a backend has it that left out the spaces around it, or null if it has none. Both must work, since another
    /// backend may read the same file as it is.
    /// </summary>
    public static string? TrimmedSpelling(string key) =>
        Trim(key) is var trimmed && trimmed != key && TryDecode(trimmed, Base64Prefix) is not null ? trimmed : null;

    /// <summary>Names a secret without giving it away.</summary>
    public static string Fingerprint(string secret) => Convert.ToHexStringLower(Hash(secret).AsSpan(0, 16));

    public static string Generate() => RandomNumberGenerator.GetHexString(64, lowercase: true);

    /// <summary>Random digits and small letters. <c>RandomNumberGenerator.GetString</c> would call the system's generator several times.</summary>
    public static string GenerateId(int length) => string.Create(length, "0123456789abcdefghijklmnopqrstuvwxyz", static (id, alphabet) =>
    {
        // The remainder of so large a number favours no character by more than one part in a hundred million.
        Span<uint> numbers = stackalloc uint[id.Length];
        RandomNumberGenerator.Fill(MemoryMarshal.AsBytes(numbers));
        for (var i = 0; i < id.Length; i++)
        {
            id[i] = alphabet[(int)(numbers[i] % (uint)alphabet.Length)];
        }
    });

    /// <summary>A key's bytes, or null if what follows the prefix is not base64.</summary>
    public static byte[]? TryDecode(string key, string base64Prefix)
    {
        if (!key.StartsWith(base64Prefix, StringComparison.Ordinal))
        {
            return Encoding.UTF8.GetBytes(key);
        }

        var text = key[base64Prefix.Length..].Trim().Replace('-', '+').Replace('_', '/');
        var bytes = new byte[text.Length];
        return Convert.TryFromBase64String(text.PadRight((text.Length + 3) / 4 * 4, '='), bytes, out var length)
            && length > 0 ? bytes[..length] : null;
    }

    private static byte[] Hash(string text) => SHA256.HashData(Encoding.UTF8.GetBytes(text));
}
