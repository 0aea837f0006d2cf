using System.Buffers;
using System.Buffers.Text;
using System.Text.Json;
using System.Threading.Channels;
using Belfry.Client.Links;

namespace Belfry.Client.Protocol;

/// <summary>
/// Sends a session's requests in order. It waits for the callers that the last replies released to be given a thread, so
/// that their next requests share a frame, and no timer delays a lone one. One batch of publishes is out at a time: the
/// server refuses the rest of a batch along with one that must be retried, but a later batch could overtake it.
/// </summary>
internal sealed class RequestWriter(ILink link, Lock gate, TimeProvider time, ExtensionChain? extensions, int mostPerBatch)
{
    private const int EnoughBytes = 32 * 1024;

    // So many go without waiting for more, which lets the server work while the rest are made.
    private const int WorthSending = 32;

    private readonly Queue<Numbered> _waiting = [];
    private readonly Queue<Numbered> _publishesOut = [];
    private readonly Channel<bool> _wake = Channel.CreateBounded<bool>(1);
    private ArrayBufferWriter<byte> _batch = new();
    private byte[] _afterId = "\","u8.ToArray();
    private bool _isAwake;
    private int _holds;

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
        if (!_isAwake && IsDue())
        {
            _isAwake = true;
            _wake.Writer.TryWrite(true);
        }
    }

    public void Hold() => Interlocked.Increment(ref _holds);

    public void Release()
    {
        if (Interlocked.Decrement(ref _holds) == 0)
        {
            lock (gate)
            {
                WakeIfDue();
            }
        }
    }

    /// <summary>Called under the lock.</summary>
    public void Stop()
    {
        _waiting.Clear();
        _wake.Writer.TryComplete();
    }

    public async Task RunAsync()
    {
        await foreach (var _ in _wake.Reader.ReadAllAsync().ConfigureAwait(false))
        {
            while (TakeBatch() is { } kind)
            {
                var batch = extensions is null
                    ? _batch.WrittenMemory
                    : await extensions.OutgoingAsync(_batch.WrittenMemory).ConfigureAwait(false);
                if (!batch.IsEmpty)
                {
                    await link.SendAsync(batch, kind).ConfigureAwait(false);
                }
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

    private bool IsDue() => FirstOpen(_waiting) is { } next
        && (Volatile.Read(ref _holds) == 0 || _waiting.Count >= WorthSending)
        && (next.Kind != RequestKind.Publish || FirstOpen(_publishesOut) is null);

    private RequestKind? TakeBatch()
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

            _isAwake = kind is not null;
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
