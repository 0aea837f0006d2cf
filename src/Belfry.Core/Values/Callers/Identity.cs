using System.Text;
using System.Text.Json.Serialization;

namespace Belfry;

/// <summary>A verified user, or a verified token that names none.</summary>
internal sealed record Identity
{
    public string? UserId { get; init; }

    /// <summary>Whether <c>sub</c> was a JSON number, which searches give back as one.</summary>
    public bool UserIdIsNumber { get; init; }

    /// <summary>The JSON that presence shows of this user, or nothing.</summary>
    public byte[] Info { get; init; } = [];

    public IReadOnlyList<string> MaySubscribe { get; init; } = [];

    public IReadOnlyList<string> MayPublish { get; init; } = [];

    /// <summary>The JSON of all of its token's claims, if it came from one.</summary>
    public byte[]? Claims { get; init; }

    /// <summary>Whom the embedding application signed in, if it came from there.</summary>
    [JsonConverter(typeof(PrincipalJsonConverter))]
    public System.Security.Claims.ClaimsPrincipal? Principal { get; init; }

    /// <summary>Its token's <c>sid</c>, which all the tokens of one sign-in share.</summary>
    public string? SignInId { get; init; }

    public DateTimeOffset? IssuedAt { get; init; }

    public DateTimeOffset? ExpiresAt { get; init; }

    /// <summary>The <see cref="Secrets.Fingerprint"/> of its token, if it came from one.</summary>
    public string? TokenFingerprint { get; init; }

    /// <summary>The fingerprint of the shared secret that signed its token, if one did.</summary>
    public string? SecretFingerprint { get; init; }

    /// <summary>This identity with the user that a JSON value names, if it is a number or a string that is not empty.</summary>
    public Identity WithUser(ReadOnlySpan<byte> json) => json switch
    {
        [(byte)'"', _, _, ..] => this with { UserId = JsonText.StringOf(json), UserIdIsNumber = false },
        [(byte)'-' or (>= (byte)'0' and <= (byte)'9'), ..] => this with { UserId = Encoding.UTF8.GetString(json), UserIdIsNumber = true },
        _ => this,
    };
}
