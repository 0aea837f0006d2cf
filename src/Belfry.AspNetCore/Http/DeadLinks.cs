using System.Net.Sockets;
using Microsoft.AspNetCore.Connections.Features;

namespace Belfry.Http;

/// <summary>
/// Has the kernel notice that the client of an open response has vanished. Such a client answers no pings, so by itself
/// that takes a quarter of an hour, or for ever if nothing is sent.
/// </summary>
internal static class DeadLinks
{
    private const int TcpUserTimeout = 18;

    public static void Watch(HttpContext context, TimeSpan pingInterval, TimeSpan pingTimeout)
    {
        try
        {
            if (context.Features.Get<IConnectionSocketFeature>()?.Socket is not { ProtocolType: ProtocolType.Tcp } socket)
            {
                return;
            }

            socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
            socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, SecondsOf(pingInterval));
            socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveInterval, SecondsOf(pingTimeout));
            if (OperatingSystem.IsLinux())
            {
                var patience = 1000 * SecondsOf((2 * pingInterval) + pingTimeout);
                socket.SetRawSocketOption((int)ProtocolType.Tcp, TcpUserTimeout, BitConverter.GetBytes(patience));
            }
        }
        catch (Exception error) when (error is SocketException or ObjectDisposedException)
        {
            // It has gone already.
        }
    }

    private static int SecondsOf(TimeSpan time) => (int)Math.Clamp(time.TotalSeconds, 1, short.MaxValue);
}
