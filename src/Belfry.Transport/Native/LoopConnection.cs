using Belfry.Transport.WebSockets;

namespace Belfry.Transport.Native;

/// <summary>
/// The reading, sending and closing of a socket that an event loop has taken over from Kestrel, which WebSockets, the TCP
/// door and streamed responses share. It holds a buffer only while something is left over.
/// </summary>
internal abstract class LoopConnection(WebSocketHost host, IWebSocketHandler handler, bool deflate, LoopSocket socket)
    : WebSocketConnection(host, handler, deflate), ISocketOwner, IThreadPoolWorkItem
{
    private PooledBuffer _unsent;
    private PooledBuffer _unread;
    private LargeFlush? _large;
    private int _unsentStart;
    private int _unreadStart;
    private bool _flushRequested;
    private bool _paused;
    private bool _destroyed;

    // Its own copy, so that asking for a flush touches one object fewer.
    public override EventLoop Loop { get; } = socket.Loop;

    protected override TcpSocket Tcp => new(socket);

    /// <summary>Takes the socket over, on its loop, with the bytes that its last owner had not sent or not used.</summary>
    public void Start(PooledBuffer unsent, PooledBuffer unread)
    {
        (_unsent, _unread) = (unsent, unread);
        socket.Owner = this;
        Open();
        RequestFlush();
        Resume();
    }

    public override void RequestFlush()
    {
        if (Interlocked.Exchange(ref _flushRequested, true))
        {
            return;
        }

        if (Loop.IsCurrent)
        {
            Loop.MarkDirty(this);
        }
        else
        {
            Loop.Post(this);
        }
    }

    public override void Abort() => socket.Post(Destroy);

    void IThreadPoolWorkItem.Execute() => Loop.MarkDirty(this);

    public void PrefetchParts()
    {
        CpuCache.Prefetch(socket, lines: 2);
        CpuCache.Prefetch(Handler, lines: 3);
    }

    public void PrefetchTls() => CpuCache.Prefetch(socket.Tls, lines: 3);

    public void FlushAsRequested()
    {
        Interlocked.Exchange(ref _flushRequested, false);
        Flush();
    }

    /// <summary>Takes back what a send has left of some bytes.</summary>
    public void KeepUnsent(ReadOnlySpan<byte> bytes, int sent)
    {
        if (AwaitRoom(sent))
        {
            _unsent.Append(bytes[sent..]);
        }
    }

    public void OnReady(Readiness ready)
    {
        if (ready.HasFlag(Readiness.Writable))
        {
            RequestFlush();
        }

        if (ready.HasFlag(Readiness.Readable) && !_paused)
        {
            Read();
        }
        else if ((ready & (Readiness.Error | Readiness.HungUp)) != 0)
        {
            // Sending nothing gives the socket's error.
            Break(Libc.Send(socket.Descriptor, []));
        }
        else if (ready.HasFlag(Readiness.Readable))
        {
            // Done only now, because most pauses are over before more input comes.
            socket.Watch(Readiness.Readable, false);
        }
    }

    public void Destroy() => Destroy(reset: true);

    /// <summary>WebSocket frames as they are to be sent. The result need last only until the next call on this loop.</summary>
    protected virtual ReadOnlySpan<byte> Encode(ReadOnlySpan<byte> frames) => frames;

    private void Destroy(bool reset)
    {
        if (!_destroyed)
        {
            _destroyed = true;
            socket.Close(reset);
            _large = null;
            _unsent.Release();
            _unread.Release();
            Finish();
        }
    }

    /// <summary>
    /// The peer takes no more. One that sent its last messages and closed without waiting ends so at the first reply,
    /// or at once if it left one unread, and those messages must still be handled.
    /// </summary>
    private void Break(int error)
    {
        while (socket.Receive(Loop.ReadBuffer) is > 0 and var count)
        {
            _unread.Append(Loop.ReadBuffer.AsSpan(0, count));
        }

        if (_paused && error != -Libc.BrokenPipe && _unreadStart == _unread.Length)
        {
            Destroy();
            return;
        }

        socket.Close();
        LosePeer();
        if (!_paused)
        {
            socket.Post(Resume);
        }
    }

    private void Read()
    {
        var count = socket.Receive(Loop.ReadBuffer);
        if (count > 0)
        {
            var input = Loop.ReadBuffer.AsSpan(0, count);
            if (!Consume(ref input))
            {
                _unread.Append(input);
            }
        }
        else if (count == 0)
        {
            socket.Watch(Readiness.Readable, false);
            ReceiveEnd();
        }
        else if (count != -Libc.WouldBlock)
        {
            Destroy();
        }
    }

    private bool Consume(ref Span<byte> input)
    {
        var busy = Receive(ref input);
        _paused = busy is not null;
        busy?.ConfigureAwait(false).GetAwaiter().UnsafeOnCompleted(() => socket.Post(Resume));
        return !_paused;
    }

    private void Resume()
    {
        if (_destroyed)
        {
            return;
        }

        var input = _unread.Span[_unreadStart..];
        if (Consume(ref input))
        {
            _unread.Release();
            socket.Watch(Readiness.Readable, true);
        }

        _unreadStart = _unread.Length - input.Length;
        if (socket.IsClosed && !_paused)
        {
            Destroy();
        }
    }

    private void Flush()
    {
        if (socket.IsClosed && IsClosing)
        {
            Destroy();
        }

        if (socket.IsClosed || !SendUnsent() || !SendLarge())
        {
            return;
        }

        var writer = Loop.Writer;
        for (var sends = 0; !CloseWritten; sends++)
        {
            if (sends == EventLoop.MostSendsPerTurn)
            {
                RequestFlush();
                return;
            }

            writer.Clear();
            Produce(writer);
            if (!Send(Encode(writer.Written), isLast: !writer.IsFull && !CloseWritten))
            {
                return;
            }

            if (!writer.IsFull)
            {
                break;
            }
        }

        socket.Watch(Readiness.Writable, false);
        FinishIfClosed();
    }

    /// <summary>Only a flush's last bytes may join the loop's batch, which is sent later.</summary>
    /// <returns>False if the socket has not taken all, as for the methods below.</returns>
    private bool Send(ReadOnlySpan<byte> content, bool isLast)
    {
        if (content.Length >= LargeFlush.LeastBytes)
        {
            _large = new LargeFlush(content);
            return SendLarge();
        }

        var bytes = socket.Encrypt(content);
        if (isLast && bytes.Length is > 0 and <= SendBatch.LargestSend)
        {
            Loop.Batch.Add(this, socket.Descriptor, bytes);
        }
        else if (!bytes.IsEmpty && Libc.Send(socket.Descriptor, bytes) is var sent && sent < bytes.Length)
        {
            KeepUnsent(bytes, sent);
            return false;
        }

        return true;
    }

    private bool SendLarge()
    {
        while (_large is { IsTaken: false })
        {
            if (!Send(_large.TakePart(), isLast: false))
            {
                return false;
            }
        }

        _large = null;
        return true;
    }

    private bool SendUnsent()
    {
        if (_unsent.IsEmpty)
        {
            return true;
        }

        var sent = Libc.Send(socket.Descriptor, _unsent.Span[_unsentStart..]);
        if (sent < _unsent.Length - _unsentStart)
        {
            _unsentStart += AwaitRoom(sent) ? sent : 0;
            return false;
        }

        _unsent.Release();
        _unsentStart = 0;
        return true;
    }

    /// <summary>After a short send. False if it was an error, which ends the connection.</summary>
    private bool AwaitRoom(int sent)
    {
        if (sent < 0)
        {
            Break(sent);
        }

        socket.Watch(Readiness.Writable, true);
        return sent >= 0;
    }

    private void FinishIfClosed()
    {
        if (CloseWritten && InputEnded && socket.Tls is { } tls && tls.End() is { IsEmpty: false } closeNotify)
        {
            _unsent.Append(closeNotify);
            RequestFlush();
        }
        else if (CloseWritten && PeerClosed && !PongsMayFollow)
        {
            Destroy(reset: false);
        }
        else if (CloseWritten && InputEnded)
        {
            // What the peer still sends cannot be understood, so ask for the end of its stream. Closing with its bytes
            // unread would send a reset, which can destroy the close frame before it is seen.
            Libc.ShutDownWriting(socket.Descriptor);
        }
    }
}
