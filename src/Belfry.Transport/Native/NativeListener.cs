using System.Net;
using System.Net.Sockets;
using System.Threading.Channels;
using Belfry.Transport.Listening;
using Microsoft.AspNetCore.Connections;

namespace Belfry.Transport.Native;

/// <summary>Accepts on one loop and deals the sockets out to all of them in turn.</summary>
internal sealed class NativeListener : IConnectionListener, ISocketOwner
{
    private const int MostPerTurn = 64;

    private static readonly TimeSpan s_retryAfter = TimeSpan.FromMilliseconds(100);

    private readonly NativeTransport _transport;
    private readonly DescriptorReserve _reserve;
    private readonly Socket _listening;
    private readonly LoopSocket _socket;
    private readonly SocketAddress _address;
    private readonly Channel<(NativeConnection Connection, bool Paused)> _accepted = Channel.CreateUnbounded<(NativeConnection, bool)>();
    private readonly TaskCompletionSource _unbound = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private bool _pausedForLast;

    public NativeListener(NativeTransport transport, DescriptorReserve reserve, Socket listening, EventLoop loop)
    {
        _transport = transport;
        _reserve = reserve;
        _listening = listening;
        EndPoint = listening.LocalEndPoint!;
        _address = EndPoint.Serialize();
        listening.Blocking = false;
        _socket = new LoopSocket(loop, (int)listening.Handle, this);
        _socket.Post(() => loop.Register(_socket));
    }

    public EndPoint EndPoint { get; }

    public async ValueTask<ConnectionContext?> AcceptAsync(CancellationToken cancellationToken = default)
    {
        if (_pausedForLast)
        {
            Resume();
        }

        if (!await _accepted.Reader.WaitToReadAsync(cancellationToken) || !_accepted.Reader.TryRead(out var next))
        {
            return null;
        }

        _pausedForLast = next.Paused;
        return next.Connection;
    }

    public ValueTask UnbindAsync(CancellationToken cancellationToken = default)
    {
        _socket.Post(Destroy);
        return new ValueTask(_unbound.Task);
    }

    public async ValueTask DisposeAsync()
    {
        await UnbindAsync();
        while (_accepted.Reader.TryRead(out var unclaimed))
        {
            await unclaimed.Connection.DisposeAsync();
        }
    }

    public void OnReady(Readiness ready)
    {
        for (var i = 0; i < MostPerTurn; i++)
        {
            var descriptor = Libc.Accept(_socket.Descriptor, _address.Buffer.Span);
            if (descriptor >= 0 && _reserve.Covers(descriptor))
            {
                // Reserved descriptors are taken one at a time, each when the next connection is asked for.
                _socket.Watch(Readiness.Readable, false);
                _accepted.Writer.TryWrite((Adopt(descriptor), Paused: true));
                return;
            }
            else if (descriptor >= 0)
            {
                _accepted.Writer.TryWrite((Adopt(descriptor), Paused: false));
            }
            else if (descriptor == -Libc.WouldBlock)
            {
                return;
            }
            else if (!Libc.IsErrorOfPeer(-descriptor))
            {
                // Out of descriptors or memory. The listener stays readable, so watching it would spin.
                _reserve.Warn();
                _socket.Watch(Readiness.Readable, false);
                _ = RetryLaterAsync();
                return;
            }
        }
    }

    public void Destroy()
    {
        _socket.Forget();
        _listening.Dispose();
        _accepted.Writer.TryComplete();
        _unbound.TrySetResult();
    }

    private NativeConnection Adopt(int descriptor)
    {
        // Asked first: once another loop has the descriptor, it may close it at any moment.
        var remote = EndPoint.Create(_address);
        Libc.GetLocalAddress(descriptor, _address.Buffer.Span);
        var connection = _transport.Adopt(descriptor);
        (connection.RemoteEndPoint, connection.LocalEndPoint) = (remote, EndPoint.Create(_address));
        return connection;
    }

    private void Resume() => _socket.Post(() => _socket.Watch(Readiness.Readable, true));

    private async Task RetryLaterAsync()
    {
        await Task.Delay(s_retryAfter);
        Resume();
    }
}
