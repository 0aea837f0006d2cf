using System.Buffers;
using Belfry.Transport.Native;
using Belfry.Transport.WebSockets;

namespace Belfry.Transport.Portable;

/// <summary>A connection that is read and written through the web server's streams, on the thread pool.</summary>
internal abstract class StreamConnection(WebSocketHost host, IWebSocketHandler handler, bool deflate, Stream incoming, Stream outgoing)
    : WebSocketConnection(host, handler, deflate), IThreadPoolWorkItem
{
    private const int ReadBytes = 16 * 1024;

    private static readonly TimeSpan s_linger = TimeSpan.FromSeconds(1);

    [ThreadStatic]
    private static FrameWriter? t_writer;

    private readonly WebSocketHost _host = host;
    private readonly Lock _gate = new();
    private readonly TaskCompletionSource _writingDone = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource _aborted = new(TaskCreationOptions.RunContinuationsAsynchronously);

    /// <summary>
    /// How many flushes were asked for and not yet seen to. Whoever raises it from zero starts the writer. It begins at
    /// one, so that none can start while the handler is still opening.
    /// </summary>
    private int _flushRequests = 1;
    private bool _requestEnded;

    public override EventLoop? Loop => null;

    private bool IsAborted => _aborted.Task.IsCompleted;

    public async Task RunAsync()
    {
        try
        {
            Open();
            _ = WriteAsync();
            await ReadAsync();
            await _writingDone.Task;
            await (PongsMayFollow ? SkipLastInputAsync() : Task.CompletedTask);
        }
        finally
        {
            lock (_gate)
            {
                _requestEnded = true;
            }

            Finish();
        }
    }

    public override void RequestFlush()
    {
        if (Interlocked.Increment(ref _flushRequests) == 1)
        {
            ThreadPool.UnsafeQueueUserWorkItem(this, preferLocal: false);
        }
    }

    public override void Abort()
    {
        _aborted.TrySetResult();
        lock (_gate)
        {
            // The server reuses a context once its request has ended.
            if (!_requestEnded)
            {
                Cut();
            }
        }

        RequestFlush();
    }

    void IThreadPoolWorkItem.Execute() => _ = WriteAsync();

    /// <summary>Has the web server drop the connection.</summary>
    protected abstract void Cut();

    /// <summary>Appends WebSocket frames as they are to be sent.</summary>
    protected virtual void Encode(ReadOnlySpan<byte> frames, ref PooledBuffer output) => output.Append(frames);

    private async Task ReadAsync()
    {
        try
        {
            while (!InputEnded && !IsAborted)
            {
                // Waits without a buffer, so that an idle connection holds none.
                _ = await incoming.ReadAsync(Memory<byte>.Empty);
                var buffer = ArrayPool<byte>.Shared.Rent(ReadBytes);
                var unread = buffer.AsMemory(0, await incoming.ReadAsync(buffer));
                if (unread.IsEmpty)
                {
                    ReceiveEnd();
                }

                while (!IsAborted && Receive(ref unread) is { } busy)
                {
                    // A handler that never finishes must not keep a connection that has been cut.
                    await Task.WhenAny(busy, _aborted.Task);
                }

                ArrayPool<byte>.Shared.Return(buffer);
            }
        }
        catch (Exception error)
        {
            Fail(error);
        }
    }

    // A stream cannot be half-closed, and the peer may be waiting for its end, so this is brief.
    private async Task SkipLastInputAsync()
    {
        using var linger = new CancellationTokenSource(s_linger);
        await incoming.CopyToAsync(Stream.Null, linger.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private Task? Receive(ref Memory<byte> unread)
    {
        var input = unread.Span;
        var busy = Receive(ref input);
        unread = unread[^input.Length..];
        return busy;
    }

    // Once the close frame is out, the count is left above zero, so that no writer starts again.
    private async Task WriteAsync()
    {
        try
        {
            while (!IsAborted && !CloseWritten)
            {
                var seen = Volatile.Read(ref _flushRequests);
                if (ProduceCopy(out var more) is { IsEmpty: false } frames)
                {
                    await outgoing.WriteAsync(frames.Memory);
                    await outgoing.FlushAsync();
                    frames.Release();
                }

                if (!more && !CloseWritten && Interlocked.Add(ref _flushRequests, -seen) == 0)
                {
                    return;
                }
            }
        }
        catch (Exception error)
        {
            Fail(error);
        }

        _writingDone.TrySetResult();
    }

    private PooledBuffer ProduceCopy(out bool more)
    {
        var writer = t_writer ??= new FrameWriter();
        writer.Clear();
        Produce(writer);
        more = writer.IsFull;
        if (writer.IsEmpty)
        {
            return default;
        }

        var copy = default(PooledBuffer);
        Encode(writer.Written, ref copy);
        return copy;
    }

    private void Fail(Exception error)
    {
        if (error is not (IOException or OperationCanceledException))
        {
            _host.LogFailure(error);
        }

        Abort();
    }
}
