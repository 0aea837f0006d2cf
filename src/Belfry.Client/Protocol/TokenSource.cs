using System.Buffers.Text;
using System.Text.Json;
using Belfry.Client.Connections;

namespace Belfry.Client.Protocol;

/// <summary>The client's token, and its renewal before it expires.</summary>
internal sealed class TokenSource(BelfryClientOptions options)
{
    private static readonly TimeSpan s_shortestWait = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan s_longestWait = TimeSpan.FromDays(7);

    private volatile string? _current = options.Token;

    public string? Current => _current;

    /// <summary>Sent beside <c>ext.token</c>: for a host's own authorization, and for a publish that outlives its session.</summary>
    public string? Authorization => _current is { } token ? "Bearer " + token : null;

    public async Task FetchAsync(CancellationToken cancellationToken)
    {
        if (options.TokenProvider is { } provider)
        {
            var token = await Network.WithinAsync(
                options.ConnectTimeout, options.TimeProvider, "The token provider",
                limited => provider(limited).WaitAsync(limited), cancellationToken)
                .ConfigureAwait(false);
            _current = string.IsNullOrWhiteSpace(token)
                ? throw new InvalidOperationException("The token provider gave no token")
                : token.Trim();
        }
    }

    public async Task KeepRenewingAsync(BayeuxSession session)
    {
        var stopping = session.Exchange.Stopping;
        for (var failures = 0; options.TokenProvider is not null && !stopping.IsCancellationRequested && LifeLeft() is { } left;)
        {
            try
            {
                var wait = failures > 0 ? options.RetryDelay(failures) : left * 0.8 > s_shortestWait ? left * 0.8 : s_shortestWait;
                await Task.Delay(wait, options.TimeProvider, stopping).ConfigureAwait(false);
                var old = _current;
                await FetchAsync(stopping).ConfigureAwait(false);
                session.Renew(_current!);

                // With a clock that is far ahead, every token looks expired: then the provider is asked less and less often.
                failures = _current == old || LifeLeft() <= TimeSpan.Zero ? failures + 1 : 0;
            }
            catch (Exception error) when (!stopping.IsCancellationRequested)
            {
                options.Logger?.RenewalFailed(error);
                failures++;
            }
            catch (Exception) when (stopping.IsCancellationRequested)
            {
                return;
            }
        }
    }

    /// <summary>Null unless the token is a JWT that expires.</summary>
    private TimeSpan? LifeLeft()
    {
        try
        {
            var claims = _current?.Split('.') is [_, var payload, _] ? JsonBytes.Parse(Base64Url.DecodeFromChars(payload)) : default;

            // A token from the future means that this machine's clock is behind.
            var now = Math.Max(options.TimeProvider.GetUtcNow().ToUnixTimeMilliseconds() / 1000.0, claims.NumberOf("iat") ?? 0);
            return claims.NumberOf("exp") is { } expiry ? TimeSpan.FromSeconds(Math.Clamp(expiry - now, 0, s_longestWait.TotalSeconds)) : null;
        }
        catch (Exception error) when (error is FormatException or JsonException)
        {
            return null;
        }
    }
}
