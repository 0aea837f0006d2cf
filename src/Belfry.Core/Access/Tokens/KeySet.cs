using System.Text.Json;
using Microsoft.IdentityModel.Tokens;

namespace Belfry.Access;

/// <summary>An issuer's keys for signatures, as one fetch found them (RFC 7517).</summary>
internal sealed class KeySet
{
    private readonly Key[] _keys;

    private KeySet(Key[] keys) => _keys = keys;

    public static KeySet Empty { get; } = new([]);

    /// <summary>Passes over the keys that cannot be used, so that one of a new kind does not spoil the rest.</summary>
    /// <exception cref="JsonException">The text lists no keys at all.</exception>
    public static KeySet Parse(string json)
    {
        using var document = JsonDocument.Parse(json.TrimStart('\uFEFF'));
        var listed = Member(document.RootElement, "keys") is { ValueKind: JsonValueKind.Array } keys
            ? keys.EnumerateArray().Where(key => Member(key, "kty") is not null).ToList()
            : [];
        return listed.Count > 0 ? new([.. listed.SelectMany(Read)]) : throw new JsonException("The answer lists no keys.");
    }

    /// <summary>Whether one of the keys has this id. A token that names none may mean any.</summary>
    public bool Has(string? keyId) => Array.Exists(_keys, key => string.IsNullOrEmpty(keyId) || key.Value.KeyId == keyId);

    /// <summary>The id is only a hint, so every key that is meant for the token's algorithm is tried.</summary>
    public bool Signed(Jwt jwt) =>
        Array.Exists(_keys, key => !JwtAlgorithms.RulesOut(key.Algorithm ?? "", jwt.Algorithm) && jwt.IsSignedBy(key.Value));

    private static JsonElement? Member(JsonElement value, string name) =>
        value.ValueKind == JsonValueKind.Object && value.TryGetProperty(name, out var member) ? member : null;

    private static Key[] Read(JsonElement listed)
    {
        try
        {
            var set = new JsonWebKeySet($$"""{"keys":[{{listed.GetRawText()}}]}""");

            // A public key that was made from an exported private one still says "sign".
            if (set.Keys is not [var key] || (key.KeyOps.Count > 0 && !key.KeyOps.Any(operation => operation is "verify" or "sign")))
            {
                return [];
            }

            // The library leaves out those whose "use" is another. A symmetric key at a public address would let anyone sign.
            return [.. set.GetSigningKeys().OfType<AsymmetricSecurityKey>().Select(value => new Key(value, key.Alg))];
        }
        catch (Exception error) when (error is ArgumentException or JsonException or InvalidOperationException)
        {
            return [];
        }
    }

    private sealed record Key(SecurityKey Value, string? Algorithm);
}
