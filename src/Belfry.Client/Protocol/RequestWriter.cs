using System.Buffers;
using System.Buffers.Text;
using System.Text.Json;
using Belfry.Client.Links;

namespace Belfry.Client.Protocol;

/// <summary>
/// Sends a session's requests in order. While <see cref="AnsweredCallers"/> go on it waits, so that their next requests
/// share a frame; nothing delays a lone one. One batch of publishes is out at a time: the server refuses the rest of a
/// batch along with one that must be retried, but a later batch could overtake it.
/// </summary>
internal sealed class RequestWriter(ILink link, Lock gate, TimeProvider time, ExtensionChain? extensions, int mostPerBatch)
{
    private const int EnoughBytes = 32 * 1024;

    private readonly Queue<Numbered> _waiting = [];
    private readonly Queue<Numbered> _publishesOut = [];
    private ArrayBufferWriter<byte> _batch = new();
    private byte[] _afterId = "\","u8.ToArray();
    private TaskCompletionSource? _sleep;
    private bool _isStopped;
    private int _holds;

    // Set as a hold ends, since under load the next one has begun already.
    private bool _isOwed;

    public void SetClientId(string clientId) =>
        _afterId = [.. "\",\"clientId\":\""u8, .. JsonEncodedText.Encode(clientId).EncodedUtf8Bytes, .. "\","u8];

    /// <summary>Called under the lock.</summary>
    public void Add(Request request)
    {
        _waiting.Enqueue(new(request, request.Id));
        WakeIfDue();
    }

    /// <summary>Called under the lock, also when requests have been answered or forgotten.</summary>
    public void WakeIfDue()
    {
        if (TakeSleepIfDue() is { } sleep)
        {
            ThreadPool.UnsafeQueueUserWorkItem(static sleep => sleep.SetResult(), sleep, preferLocal: false);
        }
    }

    public void Hold() => Interlocked.Increment(ref _holds);

    /// <summary>Ends a hold, and sends on this thread what was waiting for that. Called without the lock.</summary>
    public void Release()
    {
        TaskCompletionSource? sleep;
        lock (gate)
        {
            Interlocked.Decrement(ref _holds);
            _isOwed = _waiting.Count > 0;
            sleep = TakeSleepIfDue();
        }

        sleep?.SetResult();
    }

    /// <summary>Called under the lock.</summary>
    public void Stop()
    {
        _waiting.Clear();
        _isStopped = true;
        WakeIfDue();
    }

    public async Task RunAsync()
    {
        while (!Volatile.Read(ref _isStopped))
        {
            if (TakeBatch(out var woken) is not { } kind)
            {
                await woken.ConfigureAwait(false);
                continue;
            }

            var batch = extensions is null ? _batch.WrittenMemory : await extensions.OutgoingAsync(_batch.WrittenMemory).ConfigureAwait(false);
            if (!batch.IsEmpty)
            {
                await link.SendAsync(batch, kind).ConfigureAwait(false);
            }
        }
    }

    private static Request? FirstOpen(Queue<Numbered> queue)
    {
        // One with another id now has been answered, cancelled or taken back.
        while (queue.TryPeek(out var first) && first.Request.Id != first.Id)
        {
            queue.Dequeue();
        }

        return queue.Count == 0 ? null : queue.Peek().Request;
    }

    private bool IsDue() =>
        (_holds == 0 || _isOwed) && FirstOpen(_waiting) is { } next && (next.Kind != RequestKind.Publish || FirstOpen(_publishesOut) is null);

    private TaskCompletionSource? TakeSleepIfDue() => _sleep is not null && (_isStopped || IsDue()) ? Interlocked.Exchange(ref _sleep, null) : null;

    /// <param name="woken">If there is nothing to send, completes when there is.</param>
    private RequestKind? TakeBatch(out Task woken)
    {
        _batch = _batch.Capacity > 4 * EnoughBytes ? new() : _batch;
        _batch.ResetWrittenCount();
        RequestKind? kind = null;
        var (now, count) = (time.GetTimestamp(), 0);
        lock (gate)
        {
            var mayPublish = FirstOpen(_publishesOut) is null;
            while (count < mostPerBatch && FirstOpen(_waiting) is { } next && (kind is null ? IsDue() : MayJoin(next, kind.Value))
                && (mayPublish || next.Kind != RequestKind.Publish))
            {
                var taken = _waiting.Dequeue();
                if (next.Kind == RequestKind.Publish)
                {
                    _publishesOut.Enqueue(taken);
                }

                Append(next, isFirst: count++ == 0);
                (kind, next.SentAt) = (next.Kind, now);
            }

            _isOwed &= _waiting.Count > 0;
            woken = kind is null && !_isStopped ? (_sleep = new()).Task : Task.CompletedTask;
        }

        _batch.Write("]"u8);
        return kind;
    }

    // Faye answers a batch as a whole, so a connect, which is held, travels alone.
    private bool MayJoin(Request next, RequestKind kind) =>
        _batch.WrittenCount + next.Json.Length <= EnoughBytes && kind != RequestKind.Connect && next.Kind != RequestKind.Connect
        && (next.Kind == kind || link.Transport != ClientTransport.LongPolling);

    private void Append(Request request, bool isFirst)
    {
        _batch.Write(isFirst ? "[{\"id\":\""u8 : ",{\"id\":\""u8);
        Utf8Formatter.TryFormat(request.Id, _batch.GetSpan(20), out var digits);
        _batch.Advance(digits);
        _batch.Write(_afterId);
        _batch.Write(request.Json.AsSpan(1));
    }

    private readonly record struct Numbered(Request Request, long Id);
}
