using Belfry.Client.Epcp;

namespace Belfry.Client;

/// <summary>
/// Publishes over HTTP to several endpoints at once. Each gets items in the order given, joined into batches when they
/// come faster than it answers, and a slow one delays no other. Thread-safe.
/// </summary>
public sealed class EpcpPublisher : IAsyncDisposable
{
    private readonly Lock _gate = new();
    private readonly EpcpPublisherOptions _options;
    private readonly List<EndpointQueue> _queues = [];
    private Task _retired = Task.CompletedTask;
    private bool _disposed;

    /// <summary>Makes a publisher with the default settings.</summary>
    public EpcpPublisher(params IEnumerable<EpcpEndpoint> endpoints)
        : this(new EpcpPublisherOptions(), endpoints)
    {
    }

    /// <summary>Makes a publisher.</summary>
    public EpcpPublisher(EpcpPublisherOptions options, params IEnumerable<EpcpEndpoint> endpoints)
    {
        ArgumentNullException.ThrowIfNull(options);
        (_options = options).Check();
        endpoints.ToList().ForEach(Add);
    }

    /// <summary>The endpoints, in the order of the results.</summary>
    public IReadOnlyList<EpcpEndpoint> Endpoints
    {
        get
        {
            lock (_gate)
            {
                return _queues.ConvertAll(queue => queue.Endpoint);
            }
        }
    }

    /// <summary>Sends all later items to this endpoint too. Adding the same object again changes nothing.</summary>
    public void Add(EpcpEndpoint endpoint)
    {
        ArgumentNullException.ThrowIfNull(endpoint);
        lock (_gate)
        {
            ObjectDisposedException.ThrowIf(_disposed, this);
            if (!_queues.Exists(queue => queue.Endpoint == endpoint))
            {
                _queues.Add(new EndpointQueue(endpoint, _options));
            }
        }
    }

    /// <summary>Sends it no later items. Those that wait for it still go.</summary>
    /// <returns>Whether it was one of the endpoints.</returns>
    public bool Remove(EpcpEndpoint endpoint)
    {
        lock (_gate)
        {
            if (_queues.Find(queue => queue.Endpoint == endpoint) is not { } found)
            {
                return false;
            }

            found.Close();
            _retired = Task.WhenAll(_retired, found.Drained);
            return _queues.Remove(found);
        }
    }

    /// <inheritdoc cref="PublishAsync(IEnumerable{EpcpItem}, CancellationToken)"/>
    public Task<IReadOnlyList<EpcpResult>> PublishAsync(EpcpItem item, CancellationToken cancellationToken = default) =>
        PublishAsync([item], cancellationToken);

    /// <summary>Publishes, in one request to each endpoint, and gives a result for each. An endpoint's failure is not thrown.</summary>
    /// <exception cref="InvalidOperationException">There is no endpoint.</exception>
    public async Task<IReadOnlyList<EpcpResult>> PublishAsync(IEnumerable<EpcpItem> items, CancellationToken cancellationToken = default)
    {
        byte[][] encoded = [.. items.Select(item => item.ToJson())];
        List<Task<EpcpResult>> results;
        lock (_gate)
        {
            ObjectDisposedException.ThrowIf(_disposed, this);
            results = _queues.Count > 0
                ? _queues.ConvertAll(queue => queue.Add(encoded, cancellationToken))
                : throw new InvalidOperationException("The publisher has no endpoint to publish to.");
        }

        return await Task.WhenAll(results).WaitAsync(cancellationToken).ConfigureAwait(false);
    }

    /// <summary>Waits until every item that was given has a result.</summary>
    public ValueTask DisposeAsync()
    {
        lock (_gate)
        {
            _disposed = true;
            _queues.ToList().ForEach(queue => Remove(queue.Endpoint));
            return new(_retired);
        }
    }
}
