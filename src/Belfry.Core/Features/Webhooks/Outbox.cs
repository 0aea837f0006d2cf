using System.Text;
using System.Threading.Channels;

namespace Belfry.Webhooks;

/// <summary>The events that the backend has not taken yet, in order, within a bound. Any thread may add; one sends.</summary>
internal sealed partial class Outbox
{
    private const int MostEventsInBatch = 100;

    // Under the 100 KB at which Express, for one, refuses a body by default.
    private const int MostBytesInBatch = 96 * 1024;

    private readonly Lock _gate = new();
    private readonly Channel<bool> _added = Channel.CreateBounded<bool>(1);
    private readonly Queue<byte[]> _events;
    private readonly OutboxStore _store;
    private readonly int _mostBytes;
    private readonly TimeProvider _time;
    private readonly ILogger _logger;
    private OutboxState _state;
    private long _bytes;
    private long _everDropped;

    public Outbox(OutboxStore store, StoredOutbox stored, int mostBytes, TimeProvider time, ILogger logger)
    {
        (_store, _state, _events, _mostBytes, _time, _logger) = (store, stored.State, new(stored.Events), mostBytes, time, logger);
        _bytes = stored.Events.Sum(json => (long)json.Length);
    }

    public WebhookBacklog Backlog
    {
        get
        {
            lock (_gate)
            {
                return new(_events.Count, _bytes, _everDropped);
            }
        }
    }

    /// <summary>Only queues, so it is safe under a lock and on an event loop.</summary>
    public void Add(byte[] json)
    {
        lock (_gate)
        {
            _store.NoteEvent(_state.First + _events.Count, json);
            _events.Enqueue(json);
            _bytes += json.Length;
            while (_bytes > _mostBytes)
            {
                if (_state.Dropped == 0)
                {
                    LogFull(_mostBytes);
                }

                _everDropped++;

                // A batch that has lost an event cannot be sent again as it was. The rest go in a new one.
                RemoveFirst(1, _state with { Dropped = _state.Dropped + 1, Batch = _state.Batch?.Count == 0 ? _state.Batch : null });
            }
        }

        _added.Writer.TryWrite(true);
    }

    /// <summary>Completes when something may have been added since the last call.</summary>
    public async Task WaitAsync(CancellationToken cancellationToken) => await _added.Reader.ReadAsync(cancellationToken);

    /// <summary>The same batch until it is acknowledged, then the next one; or null if nothing waits.</summary>
    public (WebhookBatch Batch, byte[] Body)? Next()
    {
        lock (_gate)
        {
            if (_state.Batch is null && (_events.Count > 0 || _state.Dropped > 0))
            {
                _store.NoteState(_state = _state with { Batch = Seal() });
            }

            return _state.Batch is { } batch ? (batch, BodyOf(batch)) : null;
        }
    }

    public void Acknowledge(WebhookBatch batch)
    {
        lock (_gate)
        {
            // Those that were dropped while the request was under way have arrived after all.
            var gone = (int)Math.Min(_state.First - batch.First, batch.Count);
            RemoveFirst(batch.Count - gone, _state with { Dropped = _state.Dropped - batch.Dropped - gone, Batch = null });
        }

        if (batch.Dropped > 0)
        {
            LogToldOfDropped(batch.Dropped);
        }
    }

    private WebhookBatch Seal()
    {
        var bytes = 0L;
        var count = _events.Take(MostEventsInBatch).TakeWhile((json, index) => (bytes += json.Length) <= MostBytesInBatch || index == 0).Count();
        var notice = _state.Dropped == 0 ? null : Encoding.UTF8.GetString(WebhookEvent.Dropped(_state.Dropped, _time.GetUtcNow()));
        return new WebhookBatch($"msg_{Guid.NewGuid():N}", _state.First, count, _state.Dropped, notice);
    }

    private byte[] BodyOf(WebhookBatch batch)
    {
        var body = default(PooledBuffer);
        body.Append("{\"events\":["u8);
        body.AppendMember([], Encoding.UTF8.GetBytes(batch.DroppedEvent ?? ""));
        foreach (var json in _events.Take(batch.Count))
        {
            body.AppendMember([], json);
        }

        body.CloseWith("]}"u8);
        return body.ToArrayAndRelease();
    }

    private void RemoveFirst(int count, OutboxState after)
    {
        for (var i = 0; i < count; i++)
        {
            _bytes -= _events.Dequeue().Length;
        }

        _store.NoteState(_state = after with { First = after.First + count });
    }

    [LoggerMessage(LogLevel.Warning, "More than webhooks.maxPendingBytes ({MostBytes}) is waiting for the backend. The oldest events are being dropped.")]
    private partial void LogFull(int mostBytes);

    [LoggerMessage(LogLevel.Warning, "The backend has been told that {Count} webhook events were dropped.")]
    private partial void LogToldOfDropped(long count);
}
