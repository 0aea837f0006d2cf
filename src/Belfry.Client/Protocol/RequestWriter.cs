using System.Buffers;
using System.Buffers.Text;
using System.Text.Json;
using System.Threading.Channels;
using Belfry.Client.Links;

namespace Belfry.Client.Protocol;

/// <summary>
/// Sends a session's requests in order. Its loop is woken through the thread pool's queue, behind the callers that the
/// last replies released, so their next requests share one frame and no timer delays a lone one.
/// </summary>
internal sealed class RequestWriter(ILink link, Lock gate, TimeProvider time, ExtensionChain? extensions, int mostPerBatch)
{
    private const int EnoughBytes = 32 * 1024;

    private readonly Queue<Request> _waiting = [];
    private readonly Channel<bool> _wake = Channel.CreateBounded<bool>(1);
    private ArrayBufferWriter<byte> _batch = new();
    private byte[] _afterId = "\","u8.ToArray();
    private bool _isAwake;

    public void SetClientId(string clientId) =>
        _afterId = [.. "\",\"clientId\":\""u8, .. JsonEncodedText.Encode(clientId).EncodedUtf8Bytes, .. "\","u8];

    /// <summary>Called under the lock.</summary>
    public void Add(Request request)
    {
        _waiting.Enqueue(request);
        if (!_isAwake)
        {
            _isAwake = true;
            _wake.Writer.TryWrite(true);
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

    private RequestKind? TakeBatch()
    {
        _batch = _batch.Capacity > 4 * EnoughBytes ? new() : _batch;
        _batch.ResetWrittenCount();
        RequestKind? kind = null;
        var (now, count) = (time.GetTimestamp(), 0);
        lock (gate)
        {
            while (count < mostPerBatch && _waiting.TryPeek(out var next) && (kind is null || MayJoin(next, kind.Value)))
            {
                // One without an id was cancelled while it waited.
                if (_waiting.Dequeue().Id != 0)
                {
                    Append(next, isFirst: count++ == 0);
                    (kind, next.SentAt) = (next.Kind, now);
                }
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
}
