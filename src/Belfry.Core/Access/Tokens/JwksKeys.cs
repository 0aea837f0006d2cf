using System.Text.Json;

namespace Belfry.Access;

/// <summary>
/// The keys at <see cref="TokenOptions.JwksUrl"/>. They are fetched again when old, or when none of them signed a token,
/// but never so often that made-up tokens could flood the issuer. If that fails, the last ones stay in use. A token is
/// called bad only by keys that were fetched after it first came, since its client is then told not to come back.
/// </summary>
internal sealed partial class JwksKeys(Uri url, BackendClient backend, TimeProvider time, ILogger logger)
{
    private const int MostDoubted = 4096;

    private static readonly Refusal s_notYet = new(503, "", "The key of the token has not been fetched yet. Try again");
    private static readonly Refusal s_noKeys = new(503, "", "The keys to check the token with could not be fetched");

    private static readonly TimeSpan s_oldAfter = TimeSpan.FromMinutes(10);
    private static readonly TimeSpan s_tooOldAfter = TimeSpan.FromMinutes(15);
    private static readonly TimeSpan s_leastInterval = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan s_timeout = TimeSpan.FromSeconds(5);

    private readonly Lock _gate = new();
    private readonly long _began = time.GetTimestamp();

    // Tokens that no key had signed, each with the number of fetches that had begun when it first came.
    private readonly Dictionary<string, long> _doubted = new(StringComparer.Ordinal);
    private volatile Fetched _fetched = new(KeySet.Empty, KeySet.Empty, 0, TimeSpan.Zero);
    private volatile bool _failed;
    private Task _fetch = Task.CompletedTask;
    private long _fetches;
    private TimeSpan _nextFetch;
    private TimeSpan _nextFetchForKnownId;

    private TimeSpan Now => time.GetElapsedTime(_began);

    /// <summary>Null if one of the issuer's keys signed the token.</summary>
    public async ValueTask<Refusal?> CheckAsync(Jwt jwt)
    {
        var fetchesBefore = Volatile.Read(ref _fetches);
        await RefreshIfOldAsync();
        var known = _fetched;
        if (known.Keys.Signed(jwt))
        {
            return null;
        }

        fetchesBefore = NoteDoubt(jwt, fetchesBefore);
        await FetchIfAllowedAsync(forKnownId: known.Number <= fetchesBefore && known.Keys.Has(jwt.KeyId));
        var latest = _fetched;
        if (latest != known && latest.Keys.Signed(jwt))
        {
            return null;
        }

        if (latest.Number > fetchesBefore || latest.Former.Signed(jwt))
        {
            return TokenSignatures.UnknownKey;
        }

        return _failed ? s_noKeys : s_notYet;
    }

    // A busy server has new keys before anyone must wait. An idle one must not go by keys that may be long withdrawn.
    private Task RefreshIfOldAsync()
    {
        var age = Now - _fetched.At;
        var fetch = age >= s_oldAfter ? FetchIfAllowedAsync(forKnownId: false) : Task.CompletedTask;
        return age >= s_tooOldAfter && !_failed ? fetch : Task.CompletedTask;
    }

    private long NoteDoubt(Jwt jwt, long fetchesBefore)
    {
        lock (_gate)
        {
            if (_doubted.Count == MostDoubted)
            {
                _doubted.Clear();
            }

            return _doubted.TryAdd(jwt.Fingerprint, fetchesBefore) ? fetchesBefore : _doubted[jwt.Fingerprint];
        }
    }

    // A wrong signature under a known id is a forgery, or a key replaced in place. It has an allowance of its own, so that
    // the usual lone case gets its final answer at once.
    private Task FetchIfAllowedAsync(bool forKnownId)
    {
        lock (_gate)
        {
            var now = Now;
            if (_fetch.IsCompleted && now >= (forKnownId ? _nextFetchForKnownId : _nextFetch))
            {
                _nextFetch = now + s_leastInterval;
                _nextFetchForKnownId = forKnownId ? _nextFetch : _nextFetchForKnownId;
                var number = Interlocked.Increment(ref _fetches);
                _fetch = Task.Run(() => FetchAsync(number));
            }

            return _fetch;
        }
    }

    private async Task FetchAsync(long number)
    {
        try
        {
            _fetched = new(KeySet.Parse(await backend.GetAsync(url, s_timeout)), _fetched.Keys, number, Now);
            _failed = false;
        }
        catch (Exception error) when (error is HttpRequestException or JsonException)
        {
            _failed = true;
            LogFailed(error.Message);
        }
    }

    [LoggerMessage(LogLevel.Warning, "The keys at tokens.jwksUrl could not be fetched. {Reason}")]
    private partial void LogFailed(string reason);

    // Former is what the fetch before found. A key that is only there has been withdrawn, and is not still to come.
    private sealed record Fetched(KeySet Keys, KeySet Former, long Number, TimeSpan At);
}
