using System.Net.Sockets;
using Microsoft.AspNetCore.Connections.Features;

namespace Belfry.Transport.Native;

/// <summary>
/// A loop's descriptor as a <see cref="System.Net.Sockets.Socket"/>, for reading and setting its options. It is made on first
/// use, and disposed before the loop closes the descriptor, whose number may then be given to another connection.
/// </summary>
#pragma warning disable CA1001 // Revoke disposes it.
internal sealed class BorrowedSocket(int descriptor) : IConnectionSocketFeature
#pragma warning restore CA1001
{
    private readonly Lock _gate = new();
    private Socket? _socket;

    public int Descriptor => descriptor;

    public bool IsRevoked { get; private set; }

    public Socket Socket
    {
        get
        {
            lock (_gate)
            {
                ObjectDisposedException.ThrowIf(IsRevoked && _socket is null, typeof(Socket));
                return _socket ??= new Socket(new SafeSocketHandle(descriptor, ownsHandle: false));
            }
        }
    }

    public void Revoke()
    {
        lock (_gate)
        {
            IsRevoked = true;
            _socket?.Dispose();
        }
    }
}
