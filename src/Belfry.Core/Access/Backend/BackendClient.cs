namespace Belfry.Access;

/// <summary>
/// The one HTTP client for configured backends. Every failure to get an answer, a timeout too, is an
/// <see cref="HttpRequestException"/>. It follows no redirect: a signed request goes only where it was configured to.
/// </summary>
internal sealed class BackendClient(TimeProvider time) : IDisposable
{
    private readonly Lazy<HttpClient> _client = new(() => new HttpClient(
        new SocketsHttpHandler { AllowAutoRedirect = false, UseCookies = false, PooledConnectionLifetime = TimeSpan.FromMinutes(2) })
    {
        Timeout = Timeout.InfiniteTimeSpan,
        MaxResponseContentBufferSize = 16 * 1024 * 1024,
    });

    public async Task<string> GetAsync(Uri url, TimeSpan timeout)
    {
        using var request = new HttpRequestMessage(HttpMethod.Get, url);
        var (status, body) = await SendAsync(request, timeout, default);
        return status == 200 ? System.Text.Encoding.UTF8.GetString(body) : throw new HttpRequestException($"The answer was {status}.");
    }

    /// <summary>Posts signed JSON. A retry of the same content should have the same id.</summary>
    public async Task<(int Status, byte[] Body)> PostAsync(
        Uri url, RequestSigner signer, string id, byte[] json, TimeSpan timeout, CancellationToken cancellationToken = default)
    {
        using var request = new HttpRequestMessage(HttpMethod.Post, url) { Content = new ByteArrayContent(json) };
        request.Content.Headers.ContentType = new("application/json");
        signer.Sign(request, id, time.GetUtcNow(), json);
        return await SendAsync(request, timeout, cancellationToken);
    }

    public void Dispose()
    {
        if (_client.IsValueCreated)
        {
            _client.Value.Dispose();
        }
    }

    private async Task<(int Status, byte[] Body)> SendAsync(HttpRequestMessage request, TimeSpan timeout, CancellationToken cancellationToken)
    {
        using var late = new CancellationTokenSource(timeout, time);
        using var giveUp = CancellationTokenSource.CreateLinkedTokenSource(late.Token, cancellationToken);
        try
        {
            // The client's first steps, such as reading proxy settings, can block, and the caller may be an event loop.
            await Task.Yield();
            using var response = await _client.Value.SendAsync(request, giveUp.Token);
            return ((int)response.StatusCode, await response.Content.ReadAsByteArrayAsync(giveUp.Token));
        }
        catch (OperationCanceledException error) when (!cancellationToken.IsCancellationRequested)
        {
            throw new HttpRequestException($"There was no answer within {timeout.TotalSeconds} s.", error);
        }
    }
}
