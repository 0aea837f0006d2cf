using Microsoft.Extensions.Logging;
using Microsoft.IdentityModel.Tokens;

namespace Belfry.Access;

/// <summary>
/// The keys at <see cref="TokenOptions.JwksUrl"/>. They are fetched again when old, or when a token names one that is
/// not known, but never so often that made-up tokens could flood the issuer. If that fails, the last ones stay in use.
/// </summary>
internal sealed partial class JwksKeys(Uri url, BackendClient backend, TimeProvider time, ILogger logger)
{
    private static readonly TimeSpan s_oldAfter = TimeSpan.FromMinutes(10);
    private static readonly TimeSpan s_leastInterval = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan s_timeout = TimeSpan.FromSeconds(5);

    private readonly Lock _gate = new();
    private volatile SecurityKey[] _keys = [];
    private volatile bool _failed;
    private Task _fetch = Task.CompletedTask;
    private DateTimeOffset _askedAt = DateTimeOffset.MinValue;

    /// <summary>Null if the key is not known and the issuer cannot be asked for it.</summary>
    public async ValueTask<SecurityKey[]?> GetAsync(string? keyId)
    {
        var known = Array.Exists(_keys, key => string.IsNullOrEmpty(keyId) || key.KeyId == keyId);
        Task fetch;
        lock (_gate)
        {
            if (_fetch.IsCompleted && time.GetUtcNow() - _askedAt >= (known ? s_oldAfter : s_leastInterval))
            {
                _askedAt = time.GetUtcNow();
                _fetch = Task.Run(FetchAsync);
            }

            fetch = _fetch;
        }

        await (known ? Task.CompletedTask : fetch);
        return !known && _failed ? null : _keys;
    }

    private async Task FetchAsync()
    {
        try
        {
            var set = new JsonWebKeySet(await backend.GetAsync(url, s_timeout));

            // A symmetric key at a public address would let anyone sign.
            _keys = set.Keys.Count > 0
                ? [.. set.GetSigningKeys().OfType<AsymmetricSecurityKey>()]
                : throw new HttpRequestException("The answer lists no keys.");
            _failed = false;
        }
        catch (Exception error) when (error is HttpRequestException or ArgumentException or System.Text.Json.JsonException)
        {
            _failed = true;
            LogFailed(error.Message);
        }
    }

    [LoggerMessage(LogLevel.Warning, "The keys at tokens.jwksUrl could not be fetched. {Reason}")]
    private partial void LogFailed(string reason);
}
