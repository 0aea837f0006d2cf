using System.Buffers.Text;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json.Nodes;
using Belfry.Client.Connections;

namespace Belfry.Client;

/// <summary>Makes the <c>Authorization</c> header of each request to an endpoint.</summary>
public sealed class EpcpAuthorization
{
    private const string Base64Prefix = "base64:";

    private readonly Func<DateTimeOffset, CancellationToken, ValueTask<string>> _header;

    /// <summary>A scheme of your own.</summary>
    /// <param name="header">Gives the header's whole value, for each request.</param>
    public EpcpAuthorization(Func<CancellationToken, Task<string>> header)
    {
        ArgumentNullException.ThrowIfNull(header);
        _header = (_, cancellationToken) => new(UserCode.RunAsync(header, cancellationToken));
    }

    private EpcpAuthorization(Func<DateTimeOffset, CancellationToken, ValueTask<string>> header) => _header = header;

    /// <summary>HTTP Basic.</summary>
    public static EpcpAuthorization Basic(string user, string password) => Fixed(Network.Basic(user, password));

    /// <summary>A ready-made token, or Belfry's API key.</summary>
    public static EpcpAuthorization Bearer(string token) => Fixed("Bearer " + token);

    /// <summary>
    /// An HS256 token, signed afresh for each request. The key is taken as UTF-8, or decoded if it starts with <c>base64:</c>.
    /// </summary>
    public static EpcpAuthorization Jwt(JsonObject claims, string key, TimeSpan? lifetime = null)
    {
        ArgumentException.ThrowIfNullOrEmpty(key);
        var isEncoded = key.StartsWith(Base64Prefix, StringComparison.Ordinal);
        return Jwt(claims, isEncoded ? Convert.FromBase64String(key[Base64Prefix.Length..]) : Encoding.UTF8.GetBytes(key), lifetime);
    }

    /// <summary>
    /// An HS256 token, signed afresh for each request. Unless the claims have an <c>exp</c> it lasts for the lifetime, 10
    /// minutes by default.
    /// </summary>
    public static EpcpAuthorization Jwt(JsonObject claims, ReadOnlySpan<byte> key, TimeSpan? lifetime = null)
    {
        ArgumentNullException.ThrowIfNull(claims);
        var (given, secret) = (claims.ToJsonString(), key.ToArray());
        return new((now, _) =>
        {
            var payload = JsonNode.Parse(given)!;
            payload["exp"] ??= (now + (lifetime ?? TimeSpan.FromMinutes(10))).ToUnixTimeSeconds();
            var head = Base64Url.EncodeToString("""{"alg":"HS256","typ":"JWT"}"""u8);
            var signed = $"{head}.{Base64Url.EncodeToString(Encoding.UTF8.GetBytes(payload.ToJsonString()))}";
            return new($"Bearer {signed}.{Base64Url.EncodeToString(HMACSHA256.HashData(secret, Encoding.ASCII.GetBytes(signed)))}");
        });
    }

    internal ValueTask<string> HeaderAsync(DateTimeOffset now, CancellationToken cancellationToken) => _header(now, cancellationToken);

    private static EpcpAuthorization Fixed(string value) => new((_, _) => new(value));
}
