using System.Threading.Channels;
using Belfry.Client.Connections;
using Belfry.Client.Protocol;

namespace Belfry.Client.Epcp;

/// <summary>One endpoint's requests: one at a time, which keeps the order, each with all that has gathered meanwhile.</summary>
internal sealed class EndpointQueue
{
    // Pushpin takes 1,000,000 bytes.
    private const int EnoughBytes = 256 * 1024;

    private readonly EpcpPublisherOptions _options;
    private readonly Channel<Parcel> _waiting = Channel.CreateUnbounded<Parcel>();
    private long _bytes;

    public EndpointQueue(EpcpEndpoint endpoint, EpcpPublisherOptions options)
    {
        (Endpoint, _options) = (endpoint, options);
        Drained = RunAsync();
    }

    public EpcpEndpoint Endpoint { get; }

    /// <summary>Completes after <see cref="Close"/>, when all that was added has a result.</summary>
    public Task Drained { get; }

    public Task<EpcpResult> Add(byte[][] items, CancellationToken cancellationToken)
    {
        var parcel = new Parcel(items, items.Sum(item => (long)item.Length), cancellationToken);
        Interlocked.Add(ref _bytes, parcel.Bytes);
        if (Interlocked.Read(ref _bytes) > _options.MaxQueueBytes || !_waiting.Writer.TryWrite(parcel))
        {
            Settle(parcel, new(Endpoint, null, new QueueFullException(
                $"More than {nameof(_options.MaxQueueBytes)} ({_options.MaxQueueBytes}) would be waiting for {Endpoint}")));
        }

        return parcel.Result.Task;
    }

    public void Close() => _waiting.Writer.TryComplete();

    private static byte[] BodyOf(List<Parcel> batch) => JsonBytes.Object(json =>
    {
        json.WriteStartArray("items");
        foreach (var item in batch.SelectMany(parcel => parcel.Items))
        {
            json.WriteRawValue(item, skipInputValidation: true);
        }

        json.WriteEndArray();
    });

    private async Task RunAsync()
    {
        using var network = new Network(Endpoint.Url, _options);
        while (await _waiting.Reader.WaitToReadAsync().ConfigureAwait(false))
        {
            if (TakeBatch() is not { Count: > 0 } batch)
            {
                continue;
            }

            var result = await PostAsync(network, batch).ConfigureAwait(false);
            foreach (var parcel in batch)
            {
                // One bad item has a whole request refused, and must not take other callers' items with it.
                var isSuspect = batch.Count > 1 && result.Status is 400 or 413 or 422;
                Settle(parcel, isSuspect ? await PostAsync(network, [parcel]).ConfigureAwait(false) : result);
            }
        }
    }

    private List<Parcel> TakeBatch()
    {
        List<Parcel> batch = [];
        var (items, bytes) = (0, 0L);
        while (_waiting.Reader.TryPeek(out var next)
            && (batch.Count == 0 || (items + next.Items.Length <= _options.MaxBatchItems && bytes + next.Bytes <= EnoughBytes)))
        {
            _waiting.Reader.TryRead(out _);
            if (next.Cancellation.IsCancellationRequested)
            {
                Settle(next, new(Endpoint, null, new ConnectionException("The publish was cancelled before it was sent")));
                continue;
            }

            batch.Add(next);
            (items, bytes) = (items + next.Items.Length, bytes + next.Bytes);
        }

        return batch;
    }

    private async Task<EpcpResult> PostAsync(Network network, List<Parcel> batch)
    {
        try
        {
            return await Network.WithinAsync(_options.Timeout, _options.TimeProvider, $"Publishing to {Endpoint}", async limited =>
            {
                var authorization = Endpoint.Authorization is { } scheme
                    ? await scheme.HeaderAsync(_options.TimeProvider.GetUtcNow(), limited).AsTask().WaitAsync(limited).ConfigureAwait(false)
                    : null;
                using var response =
                    await network.PostJsonAsync(Endpoint.PublishUrl, authorization, BodyOf(batch), limited).ConfigureAwait(false);
                var status = (int)response.StatusCode;
                var explanation = response.IsSuccessStatusCode
                    ? null
                    : await Network.ExplanationAsync(response, limited).ConfigureAwait(false);
                return new EpcpResult(Endpoint, status, explanation is null
                    ? null
                    : new RefusedException(status, Endpoint.ToString(), explanation));
            }, CancellationToken.None).ConfigureAwait(false);
        }
        catch (Exception error)
        {
            return new(Endpoint, null, ConnectionException.From(error));
        }
    }

    private void Settle(Parcel parcel, EpcpResult result)
    {
        Interlocked.Add(ref _bytes, -parcel.Bytes);
        parcel.Result.SetResult(result);
    }

    /// <summary>The items of one call, which always travel together.</summary>
    private sealed record Parcel(byte[][] Items, long Bytes, CancellationToken Cancellation)
    {
        public TaskCompletionSource<EpcpResult> Result { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);
    }
}
