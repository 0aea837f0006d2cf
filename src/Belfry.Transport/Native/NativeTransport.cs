using System.IO.Pipelines;
using System.Net;
using System.Net.Sockets;
using System.Runtime.InteropServices;
using Belfry.Transport.Listening;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Server.Kestrel.Transport.Sockets;

namespace Belfry.Transport.Native;

/// <summary>The event loops of a server, as a transport for Kestrel. It honours Kestrel's socket options.</summary>
internal sealed class NativeTransport : IDisposable
{
    private readonly SocketTransportOptions _options;
    private readonly TimeProvider _time;
    private readonly (EventLoop Loop, PipeOptions Output)[] _loops;
    private uint _dealt;

    public NativeTransport(TransportSettings settings, SocketTransportOptions options, TimeProvider time, ILogger logger)
    {
        (_options, _time) = (options, time);
        _loops =
        [
            .. Enumerable.Range(0, settings.EventLoops)
                .Select(index => new EventLoop(index, settings, logger))
                .Select(loop => (loop, Pipe(reader: loop, writer: PipeScheduler.ThreadPool, options.MaxWriteBufferSize ?? 0))),
        ];
    }

    public static bool IsSupported { get; } =
        OperatingSystem.IsLinux() && RuntimeInformation.ProcessArchitecture is Architecture.X64 or Architecture.Arm64;

    public NativeListener Listen(IPEndPoint endpoint, DescriptorReserve reserve)
    {
        Socket? socket = null;
        try
        {
            socket = _options.CreateBoundListenSocket(endpoint);

            // Accepted sockets inherit it, which saves a system call for each.
            if (_options.NoDelay)
            {
                Libc.SetNoDelay((int)socket.Handle);
            }

            socket.Listen(_options.Backlog);
            return new NativeListener(this, reserve, socket, _loops[0].Loop);
        }
        catch (SocketException error)
        {
            socket?.Dispose();
            if (error.SocketErrorCode == SocketError.AddressAlreadyInUse)
            {
                throw new AddressInUseException(error.Message, error);
            }

            throw;
        }
    }

    public NativeConnection Adopt(int descriptor)
    {
        var (loop, output) = _loops[Interlocked.Increment(ref _dealt) % _loops.Length];
        var requests = new RequestScheduler(loop);
        var input = Pipe(reader: requests, writer: loop, _options.MaxReadBufferSize ?? 0);
        var connection = new NativeConnection(loop, descriptor, input, output, _time);
        connection.Features.Set(requests);
        connection.Start();
        return connection;
    }

    public void Dispose()
    {
        foreach (var (loop, _) in _loops)
        {
            loop.Dispose();
        }
    }

    private static PipeOptions Pipe(PipeScheduler reader, PipeScheduler writer, long size) =>
        new(null, reader, writer, size, size / 2, useSynchronizationContext: false);
}
