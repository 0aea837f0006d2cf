using System.Net.Sockets;
using System.Runtime.InteropServices;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Http.Features;

namespace Belfry.Transport.Native;

/// <summary>What the kernel knows of a connection's output.</summary>
/// <param name="Acknowledged">How many bytes the peer has taken.</param>
/// <param name="IsBacklogged">Whether there is more than it has room for.</param>
/// <param name="IdleMs">How long ago it last took any.</param>
internal readonly record struct SendState(long Acknowledged, bool IsBacklogged, long IdleMs);

/// <summary>
/// The TCP socket under a connection, whichever transport has it and whatever is layered on it. It does nothing on other
/// systems than Linux, or where a host's own transport shows no socket.
/// </summary>
internal readonly struct TcpSocket(LoopSocket? native, Socket? portable = null)
{
    private const int Tcp = 6, Cork = 3, Info = 11, NotSentLowWater = 25;

    /// <summary>Zero leaves it to the system, which takes megabytes.</summary>
    private const int MostUnsentBytes = 128 * 1024;

    public static TcpSocket Of(IFeatureCollection features) => features.Get<NativeConnection>() is { } connection
        ? connection.Tcp
        : new(null, OperatingSystem.IsLinux() ? features.Get<IConnectionSocketFeature>()?.Socket : null);

    /// <summary>Keeps a slow client's backlog in its mailbox, where a ping, a reply or a close frame can get ahead of it.</summary>
    public void LimitUnsent()
    {
        var socket = native;
        socket?.Post(() => Libc.SetOption(socket.Descriptor, Tcp, NotSentLowWater, MostUnsentBytes));
        try
        {
            portable?.SetRawSocketOption(Tcp, NotSentLowWater, BitConverter.GetBytes(MostUnsentBytes));
        }
        catch (Exception error) when (error is SocketException or ObjectDisposedException)
        {
            // It is closed already, or is not TCP.
        }
    }

    /// <summary>Has the last bytes wait for the close, so that the peer gets both in one packet. Only the socket's own loop may call it.</summary>
    public void SendLastBytesWithClose() => Libc.SetOption(native!.Descriptor, Tcp, Cork, 1);

    /// <summary>All zero if it cannot be known. Any thread may ask, since the answer for a closed socket is never acted on.</summary>
    public SendState ReadSendState()
    {
        // Offsets in struct tcp_info.
        const int LastDataSent = 44, LastAckReceived = 56, BytesAcknowledged = 120, BytesNotSent = 144;
        Span<byte> info = stackalloc byte[BytesNotSent + sizeof(uint)];
        ReadInfo(info);

        // A stalled peer still answers probes, and a vanished one is still sent data again, so progress takes both.
        var idle = Math.Max(MemoryMarshal.Read<uint>(info[LastDataSent..]), MemoryMarshal.Read<uint>(info[LastAckReceived..]));
        return new(MemoryMarshal.Read<long>(info[BytesAcknowledged..]), MemoryMarshal.Read<uint>(info[BytesNotSent..]) > 0, idle);
    }

    /// <summary>How long ago the peer connected, if it has sent nothing since. Otherwise, or if it cannot be known, zero.</summary>
    public TimeSpan ReadOpeningSilence()
    {
        const int LastDataReceived = 52, BytesReceived = 128;
        Span<byte> info = stackalloc byte[BytesReceived + sizeof(long)];
        ReadInfo(info);
        var isSilent = MemoryMarshal.Read<long>(info[BytesReceived..]) == 0;
        return TimeSpan.FromMilliseconds(isSilent ? MemoryMarshal.Read<uint>(info[LastDataReceived..]) : 0);
    }

    private void ReadInfo(Span<byte> info)
    {
        info.Clear();
        try
        {
            _ = native is null ? portable?.GetRawSocketOption(Tcp, Info, info) : Libc.GetOption(native.Descriptor, Tcp, Info, info);
        }
        catch (Exception error) when (error is SocketException or ObjectDisposedException)
        {
            // It is closed already, or is not TCP.
        }
    }
}
