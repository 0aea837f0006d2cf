using System.Collections.Concurrent;
using System.Diagnostics;
using System.IO.Pipelines;

namespace Belfry.Transport.Native;

/// <summary>
/// One thread and the sockets that it owns. Each turn reads what is ready, runs what was posted, and then flushes every
/// socket that has something to say, so that all of a turn's messages for a client leave in one send.
/// </summary>
internal sealed partial class EventLoop : PipeScheduler, IDisposable
{
    /// <summary>A client that reads as fast as it is written to must not keep the loop to itself.</summary>
    public const int MostSendsPerTurn = 64;

    [ThreadStatic]
    private static EventLoop? t_current;

    private readonly Epoll _epoll = new();
    private readonly TimeSpan _pause;
    private readonly ILogger _logger;
    private readonly Action<ISocketOwner?, Exception> _fail;
    private readonly Thread _thread;
    private readonly Lock _wakeGate = new();
    private readonly ConcurrentQueue<IThreadPoolWorkItem> _posted = new();
    private readonly List<LoopSocket?> _sockets = [];
    private readonly Stack<int> _freeTokens = new();
    private readonly Stack<int> _tokensFreedThisTurn = new();
    private readonly List<LoopConnection> _dirty = [];
    private long _turnBegan;
    private bool _asleep;
    private bool _stopping;
    private bool _stopped;

    public EventLoop(int index, TransportSettings options, ILogger logger)
    {
        Index = index;
        Batch = new SendBatch(options.MayUseIoUring);
        _pause = options.EventLoopPause;
        _logger = logger;
        _fail = Fail;
        _thread = new Thread(Run) { Name = $"Belfry loop {index}", IsBackground = true };
        _thread.UnsafeStart();
    }

    /// <summary>The loop whose thread this is, if any.</summary>
    public static EventLoop? Current => t_current;

    public int Index { get; }

    public bool IsCurrent => t_current == this;

    /// <summary>Shared by the loop's sockets: what is read is consumed or copied before the next one is served.</summary>
    public byte[] ReadBuffer { get; } = new byte[64 * 1024];

    public WebSockets.FrameWriter Writer { get; } = new();

    public SendBatch Batch { get; }

    /// <summary>Runs the work on the loop, in the order posted. Only a sleeping loop costs a system call to wake.</summary>
    public void Post(IThreadPoolWorkItem work)
    {
        _posted.Enqueue(work);
        if (!IsCurrent && Interlocked.Exchange(ref _asleep, false))
        {
            lock (_wakeGate)
            {
                if (!_stopped)
                {
                    _epoll.Wake();
                }
            }
        }
    }

    public override void Schedule(Action<object?> action, object? state) => Post(new Callback(action, state, null));

    /// <summary>Has the socket flushed at the end of this turn. Loop thread only.</summary>
    public void MarkDirty(LoopConnection socket) => _dirty.Add(socket);

    public void Register(LoopSocket socket)
    {
        if (!_freeTokens.TryPop(out var token))
        {
            token = _sockets.Count;
            _sockets.Add(null);
        }

        _epoll.Add(socket.Descriptor, token, Readiness.Readable);
        _sockets[socket.Token = token] = socket;
    }

    public void ChangeInterest(LoopSocket socket, Readiness interest) => _epoll.Change(socket.Descriptor, socket.Token, interest);

    public void Unregister(LoopSocket socket)
    {
        if (socket.Token < 0)
        {
            return;
        }

        // Closing alone would not do: a child process that is being started holds a copy of every descriptor for a moment.
        _epoll.Remove(socket.Descriptor);
        _sockets[socket.Token] = null;

        // This turn's events may still name the token, and must not reach a new socket.
        _tokensFreedThisTurn.Push(socket.Token);
        socket.Token = -1;
    }

    public void Dispose()
    {
        Schedule(_ => _stopping = true, null);
        _thread.Join();
    }

    private void Run()
    {
        t_current = this;
        while (!_stopping)
        {
            ServeReadySockets();
            RunPosted();
            FlushDirty();
            while (_tokensFreedThisTurn.TryPop(out var token))
            {
                _freeTokens.Push(token);
            }

            // Being woken costs more than serving a small message. A turn that was long, or left work, has enough to do as it is.
            if (_pause > TimeSpan.Zero && _posted.IsEmpty && _dirty.Count == 0 && Stopwatch.GetElapsedTime(_turnBegan) < _pause)
            {
                Thread.Sleep(_pause);
            }
        }

        foreach (var socket in _sockets.ToArray())
        {
            socket?.Owner.Destroy();
        }

        lock (_wakeGate)
        {
            _stopped = true;
            _epoll.Dispose();
            Batch.Dispose();
        }
    }

    private void ServeReadySockets()
    {
        // Announced before looking: a poster then either sees the flag and wakes the loop, or its work is seen here.
        Interlocked.Exchange(ref _asleep, true);
        var count = _epoll.Wait(block: _posted.IsEmpty && _dirty.Count == 0);
        Volatile.Write(ref _asleep, false);
        _turnBegan = _pause > TimeSpan.Zero ? Stopwatch.GetTimestamp() : 0;

        for (var i = 0; i < count; i++)
        {
            var (token, ready) = _epoll.EventAt(i);
            if (token == Epoll.WakeToken)
            {
                _epoll.ClearWake();
            }
            else if (_sockets[token]?.Owner is { } owner)
            {
                try
                {
                    owner.OnReady(ready);
                }
                catch (Exception error)
                {
                    Fail(owner, error);
                }
            }
        }
    }

    private void RunPosted()
    {
        // Work posted meanwhile waits for the next turn, so that it cannot keep the sockets from being served.
        for (var count = _posted.Count; count > 0 && _posted.TryDequeue(out var work); count--)
        {
            try
            {
                work.Execute();
            }
            catch (Exception error)
            {
                Fail((work as Callback)?.Socket?.Owner, error);
            }
        }
    }

    private void FlushDirty()
    {
        // Those that ask again meanwhile wait for the next turn.
        var count = _dirty.Count;
        for (var i = 0; i < count; i++)
        {
            if (i + 3 < count)
            {
                // Each step reads only what the one before has fetched.
                CpuCache.Prefetch(_dirty[i + 3], lines: 4);
                _dirty[i + 2].PrefetchParts();
                _dirty[i + 1].PrefetchTls();
            }

            var socket = _dirty[i];
            try
            {
                socket.FlushAsRequested();
            }
            catch (Exception error)
            {
                Fail(socket, error);
            }

            if (Batch.IsFull || i == count - 1)
            {
                Batch.SendAll(_fail);
            }
        }

        _dirty.RemoveRange(0, count);
    }

    private void Fail(ISocketOwner? owner, Exception error)
    {
        LogFailure(error);
        owner?.Destroy();
    }

    [LoggerMessage(LogLevel.Error, "Serving a connection failed. The event loop goes on without it.")]
    private partial void LogFailure(Exception error);

    /// <summary>Posted work, and the socket that it is for, if any.</summary>
    public sealed class Callback(Action<object?> action, object? state, LoopSocket? socket) : IThreadPoolWorkItem
    {
        public LoopSocket? Socket => socket;

        public void Execute() => action(state);
    }
}
