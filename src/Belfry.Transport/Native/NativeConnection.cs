using System.Buffers;
using System.IO.Pipelines;
using Belfry.Transport.Tls;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Http.Features;

namespace Belfry.Transport.Native;

/// <summary>
/// An accepted socket as Kestrel sees it: two pipes, whose other ends an event loop serves. It is written from scratch
/// because <c>DefaultConnectionContext.Abort</c> races with its own disposal. Kestrel's ends of the pipes resume on the
/// thread pool, so no request runs on a loop unless the host asks its <see cref="RequestScheduler"/> for that.
/// </summary>
internal sealed class NativeConnection : ConnectionContext, ISocketOwner, IDuplexPipe,
    IConnectionTransportFeature, IConnectionItemsFeature, IConnectionIdFeature, IConnectionLifetimeFeature, IConnectionEndPointFeature, IMemoryPoolFeature
{
    private static readonly TimeSpan s_lastSendTimeout = TimeSpan.FromSeconds(30);
    private static long s_lastId = DateTime.UtcNow.Ticks;

    private readonly LoopSocket _socket;
    private readonly BorrowedSocket _borrowed;
    private readonly Pipe _input;
    private readonly Pipe _output;
    private readonly CancellationTokenSource _closed = new();
    private readonly TaskCompletionSource _released = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TimeProvider _time;
    private LoopConnection? _successor;
    private volatile bool _upgrading;
    private volatile bool _keepsInputAtReset;
    private bool _handedOver;
    private volatile ConnectionAbortedException? _abortReason;
    private bool _inputFull;
    private bool _inputEnded;
    private bool _readingOutput;

    public NativeConnection(EventLoop loop, int descriptor, PipeOptions input, PipeOptions output, TimeProvider time)
    {
        _time = time;
        _socket = new LoopSocket(loop, descriptor, this);
        _borrowed = new BorrowedSocket(descriptor);
        _input = new Pipe(input);
        _output = new Pipe(output);
        Transport = this;
        ConnectionClosed = _closed.Token;
        Features.Set(this);
        Features.Set<IMemoryPoolFeature>(this);
        Features.Set<IConnectionTransportFeature>(this);
        Features.Set<IConnectionItemsFeature>(this);
        Features.Set<IConnectionIdFeature>(this);
        Features.Set<IConnectionLifetimeFeature>(this);
        Features.Set<IConnectionEndPointFeature>(this);
        Features.Set<IConnectionSocketFeature>(_borrowed);
    }

    public override string ConnectionId
    {
        get => field ??= Interlocked.Increment(ref s_lastId).ToString("X", null);
        set;
    }

    public override IFeatureCollection Features { get; } = new ConnectionFeatures();

    public override IDictionary<object, object?> Items { get => field ??= new ConnectionItems(); set; }

    public override IDuplexPipe Transport { get; set; }

    public MemoryPool<byte> MemoryPool => BlockPool.Instance;

    public TcpSocket Tcp => new(_socket);

    /// <summary>The TLS straight above the socket, if its session can be handed over too.</summary>
    public TlsPipes? Tls { get; set; }

    /// <summary>For a new owner that Kestrel still waits for, and so may still cut.</summary>
    public Action? Aborted { get; set; }

    PipeReader IDuplexPipe.Input => _input.Reader;

    PipeWriter IDuplexPipe.Output => _output.Writer;

    private bool IsReleased => _released.Task.IsCompleted;

    /// <summary>The connection of a request, if an event loop could take it over.</summary>
    public static NativeConnection? BareOf(IFeatureCollection request) =>
        request.Get<NativeConnection>() is { } native && native.IsBare(request.Get<IConnectionTransportFeature>()?.Transport) ? native : null;

    public void Start() => _socket.Post(() =>
    {
        _socket.Loop.Register(_socket);
        SendOutput();
    });

    /// <summary>Whether the request came straight from the socket, with no connection middleware between but <see cref="Tls"/>.</summary>
    public bool IsBare(IDuplexPipe? transport) => transport == Transport && transport == (Tls ?? (IDuplexPipe)this);

    /// <summary>
    /// From now on a reset ends the input after what had arrived, in place of failing it. That is for protocols with frames
    /// of their own, whose clients cause a reset by closing with a reply unread.
    /// </summary>
    public void KeepInputAtReset() => _keepsInputAtReset = true;

    /// <summary>Called before the 101 is written. From then on the end of the client's stream is left for the WebSocket to find.</summary>
    public void ExpectHandOver() => _upgrading = true;

    /// <summary>
    /// Gives the socket to a <see cref="LoopConnection"/>, once Kestrel has flushed the head of its response and while it is not reading.
    /// To Kestrel the connection then looks closed, and it drops all that it held for it.
    /// </summary>
    /// <returns>False if the connection has ended first. What the client sent is then still in Kestrel's stream.</returns>
    public async Task<bool> TryHandOverAsync(Func<LoopSocket, LoopConnection> newOwner)
    {
        _socket.Post(() =>
        {
            if (_closed.IsCancellationRequested)
            {
                // Kestrel has been told that the client left, and may have dropped the 101.
                Destroy();
            }
            else
            {
                // Done by the sender, which alone knows what of the 101, and of any response before it, has gone out.
                _successor = newOwner(_socket);
                _output.Reader.CancelPendingRead();
                SendOutput();
            }
        });
        await _released.Task;
        return _handedOver;
    }

    public override void Abort(ConnectionAbortedException abortReason)
    {
        // Kestrel completes its output next, and a send under way may see that first and take it for a clean end.
        _abortReason ??= abortReason;
        _socket.Post(() => Close(_abortReason));
        Aborted?.Invoke();
    }

    public override async ValueTask DisposeAsync()
    {
        // The loop closes the socket when it has sent all that was written, for as long as the client keeps taking some.
        await _input.Reader.CompleteAsync();
        await _output.Writer.CompleteAsync();
        for (var taken = 0L; !IsReleased;)
        {
            await _released.Task.WaitAsync(s_lastSendTimeout, _time).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            var before = taken;
            if (!IsReleased && (taken = Tcp.ReadSendState().Acknowledged) == before)
            {
                Abort();
                break;
            }
        }

        await _closed.CancelAsync();
        await base.DisposeAsync();
    }

    public void OnReady(Readiness ready)
    {
        if (ready.HasFlag(Readiness.Readable) && !_inputFull && !_inputEnded)
        {
            Read();
        }
        else if ((ready & (Readiness.Error | Readiness.HungUp)) != 0)
        {
            KeepLastInput();
            Destroy();
        }

        if (ready.HasFlag(Readiness.Writable))
        {
            SendOutput();
        }
    }

    public void Destroy() => Close(new ConnectionResetException("The connection was reset."));

    private static PooledBuffer Drain(PipeReader reader, ReadResult read)
    {
        var bytes = default(PooledBuffer);
        foreach (var segment in read.Buffer)
        {
            bytes.Append(segment.Span);
        }

        reader.AdvanceTo(read.Buffer.End);
        return bytes;
    }

    private void HandOver(LoopConnection successor, ReadResult output)
    {
        var unsent = Drain(_output.Reader, output);
        var unread = _input.Reader.TryRead(out var behindRequest) ? Drain(_input.Reader, behindRequest) : default;
        if (Tls is { } tls)
        {
            unread = TakeOverTls(tls, unread);
        }

        _borrowed.Revoke();
        ReleasePipes(null);
        _handedOver = true;
        try
        {
            successor.Start(unsent, unread);
        }
        finally
        {
            // Last, so that a door whose handler is not open when its upgrade returns knows that it never will be.
            _released.TrySetResult();
        }
    }

    /// <returns>All content that Kestrel has not used: what it had decrypted, what the session holds, and what is in these records.</returns>
    private PooledBuffer TakeOverTls(TlsPipes tls, PooledBuffer records)
    {
        var content = tls.Input.TryRead(out var decrypted) ? Drain(tls.Input, decrypted) : default;
        _socket.Tls = tls.TakeSession();
        content.Append(_socket.Decrypt(records.Span));
        records.Release();
        return content;
    }

    private void Read()
    {
        var count = Libc.Receive(_socket.Descriptor, _socket.Loop.ReadBuffer);
        if (count > 0)
        {
            _input.Writer.Write(_socket.Loop.ReadBuffer.AsSpan(0, count));
            _ = FlushInputAsync();
        }
        else if (count == 0)
        {
            // As on Kestrel's own transport, the end of the client's stream counts as the client going away.
            _inputEnded = true;
            _socket.Watch(Readiness.Readable, false);
            _input.Writer.Complete();
            _ = _upgrading ? Task.CompletedTask : _closed.CancelAsync();
        }
        else if (count != -Libc.WouldBlock)
        {
            EndInputIfKept();
            Destroy();
        }
    }

    // Ending the pipe with an error would discard what is in it, although the client had sent it all and closed in good order.
    private void KeepLastInput()
    {
        while (!_inputEnded && Libc.Receive(_socket.Descriptor, _socket.Loop.ReadBuffer) is >= 0 and var count)
        {
            _input.Writer.Write(_socket.Loop.ReadBuffer.AsSpan(0, count));
            _inputEnded = count == 0;
        }

        if (_inputEnded)
        {
            _input.Writer.Complete();
        }

        EndInputIfKept();
    }

    private void EndInputIfKept()
    {
        if (_keepsInputAtReset)
        {
            _inputEnded = true;
            _input.Writer.Complete();
        }
    }

    // The pipe's scheduler brings this back to the loop.
    private async Task FlushInputAsync()
    {
        var flush = _input.Writer.FlushAsync();
        _inputFull = !flush.IsCompleted;
        _socket.Watch(Readiness.Readable, !_inputFull);
        _inputFull = (await flush).IsCompleted;
        if (!IsReleased)
        {
            _socket.Watch(Readiness.Readable, !_inputFull);
        }
    }

    private void SendOutput()
    {
        if (!_readingOutput)
        {
            _ = SendOutputAsync();
        }
    }

    // Runs, always on the loop, until the socket is full, the connection ends, or others are due a turn.
    private async Task SendOutputAsync()
    {
        _readingOutput = true;
        try
        {
            for (var sends = 0; !IsReleased; sends++)
            {
                if (sends == EventLoop.MostSendsPerTurn)
                {
                    _socket.Post(SendOutput);
                    break;
                }

                var read = await _output.Reader.ReadAsync();
                if (!IsReleased && _successor is { } successor)
                {
                    HandOver(successor, read);
                }
                else if (IsReleased || !Send(read))
                {
                    break;
                }
            }
        }
        catch (Exception)
        {
            // Kestrel completed its side with an error, which it has logged.
            _socket.Owner.Destroy();
        }

        _readingOutput = false;
        if (IsReleased)
        {
            _output.Reader.Complete();
        }
    }

    private bool Send(ReadResult read)
    {
        var rest = read.Buffer;
        var blocked = false;
        while (!rest.IsEmpty && !blocked)
        {
            var next = rest.IsSingleSegment ? rest.FirstSpan : Gather(rest, _socket.Loop.ReadBuffer);
            var sent = Libc.Send(_socket.Descriptor, next);
            if (sent == -Libc.BrokenPipe || (sent < 0 && _keepsInputAtReset))
            {
                KeepLastInput();
            }

            if (sent < 0)
            {
                Destroy();
                return false;
            }

            blocked = sent < next.Length;
            rest = rest.Slice(sent);
        }

        _output.Reader.AdvanceTo(rest.Start);
        _socket.Watch(Readiness.Writable, blocked);
        if (read.IsCompleted && !blocked)
        {
            Close(_abortReason);
        }

        return !blocked;

        static ReadOnlySpan<byte> Gather(ReadOnlySequence<byte> bytes, Span<byte> scratch)
        {
            var length = (int)Math.Min(bytes.Length, scratch.Length);
            bytes.Slice(0, length).CopyTo(scratch);
            return scratch[..length];
        }
    }

    private void Close(Exception? error)
    {
        if (!IsReleased)
        {
            _borrowed.Revoke();

            // Without a reset, a response that ends with its connection would look whole. Kestrel gives no error for a clean end.
            _socket.Close(reset: error is not null);
            ReleasePipes(error);
            _released.TrySetResult();
            _ = _closed.CancelAsync();
        }
    }

    private void ReleasePipes(Exception? error)
    {
        _input.Writer.Complete(error);

        // The pipe's buffers may be recycled once its reader completes, so a read under way does that itself.
        if (_readingOutput)
        {
            _output.Reader.CancelPendingRead();
        }
        else
        {
            _output.Reader.Complete();
        }
    }
}
