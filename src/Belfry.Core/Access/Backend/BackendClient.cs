using System.Diagnostics;
using Belfry.Telemetry;

namespace Belfry.Access;

/// <summary>
/// The one HTTP client for configured backends. Every failure to get an answer, a timeout too, is an
/// <see cref="HttpRequestException"/>. It follows no redirect: a signed request goes only where it was configured to.
/// </summary>
internal sealed class BackendClient(TimeProvider time, Totals totals, Timings timings) : IDisposable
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

    /// <summary>Posts signed JSON. A retry of the same content should have the same id. The purpose names it in metrics and traces.</summary>
    public async Task<(int Status, byte[] Body)> PostAsync(
        string purpose, Uri url, RequestSigner signer, string id, byte[] json, TimeSpan timeout, CancellationToken cancellationToken = default)
    {
        using var request = new HttpRequestMessage(HttpMethod.Post, url) { Content = new ByteArrayContent(json) };
        request.Content.Headers.ContentType = new("application/json");
        signer.Sign(request, id, time.GetUtcNow(), json);
        using var span = StartSpan(purpose, request);
        var (began, status) = (timings.Backend.Begin(), 0);
        try
        {
            (status, var body) = await SendAsync(request, timeout, cancellationToken);
            span?.SetTag("http.response.status_code", status);
            return (status, body);
        }
        finally
        {
            // A 4xx is how a backend says no.
            var outcome = status switch { 0 => "no_answer", >= 200 and < 300 => Totals.Ok, >= 400 and < 500 => "refused", _ => "failed" };
            totals.BackendRequests.Add(purpose, outcome);
            timings.Backend.End(began, purpose);
            if (outcome is not (Totals.Ok or "refused"))
            {
                span?.Fail(outcome);
            }
        }
    }

    public void Dispose()
    {
        if (_client.IsValueCreated)
        {
            _client.Value.Dispose();
        }
    }

    // Left to itself the HTTP client would send the id of a span of its own, which nobody may be exporting.
    private static Activity? StartSpan(string purpose, HttpRequestMessage request)
    {
        var span = Tracing.StartStep("belfry.backend", ActivityKind.Client);
        if (span is not null)
        {
            DistributedContextPropagator.Current.Inject(
                span, request, static (carrier, name, value) => ((HttpRequestMessage)carrier!).Headers.TryAddWithoutValidation(name, value));
        }

        return span?.SetTag("belfry.purpose", purpose).SetTag("server.address", request.RequestUri!.Host);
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
