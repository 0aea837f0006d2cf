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

    /// <summary>Whether the provider has said that nobody is signed in.</summary>
    public bool AwaitsSignIn => options.TokenProvider is not null && _current is null;

    public async Task FetchAsync(CancellationToken cancellationToken)
    {
        if (options.TokenProvider is not null)
        {
            _current = await AskAsync(cancellationToken).ConfigureAwait(false);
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
                var token = await AskAsync(stopping).ConfigureAwait(false);
                session.Renew(_current = token ?? throw new InvalidOperationException("The token provider gave no token"));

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

    private async Task<string?> AskAsync(CancellationToken cancellationToken)
    {
        var token = await Network.WithinAsync(
            options.ConnectTimeout, options.TimeProvider, "The token provider",
            limited => UserCode.RunAsync(options.TokenProvider!, limited), cancellationToken)
            .ConfigureAwait(false);
        return string.IsNullOrWhiteSpace(token) ? null : token.Trim();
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
