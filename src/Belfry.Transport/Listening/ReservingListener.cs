using System.Net;
using Belfry.Transport.Native;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Connections.Features;

namespace Belfry.Transport.Listening;

/// <summary>
/// Holds a listener back when descriptors run low, so that newcomers wait their turn in the kernel's backlog. Kestrel's own
/// listener retries at once when accepting fails, so running out would make it spin.
/// </summary>
internal sealed class ReservingListener(IConnectionListener inner, DescriptorReserve reserve, Overflow overflow) : IConnectionListener
{
    public EndPoint EndPoint => inner.EndPoint;

    public async ValueTask<ConnectionContext?> AcceptAsync(CancellationToken cancellationToken = default)
    {
        while (await inner.AcceptAsync(cancellationToken) is { } connection)
        {
            var descriptor = DescriptorOf(connection);
            if (!reserve.Covers(descriptor))
            {
                return connection;
            }

            reserve.Warn();
            if (reserve.MayLend(descriptor))
            {
                await overflow.AdmitAsync(connection);
                return connection;
            }

            connection.Abort();
            await connection.DisposeAsync();
        }

        return null;
    }

    public ValueTask UnbindAsync(CancellationToken cancellationToken = default) => inner.UnbindAsync(cancellationToken);

    public ValueTask DisposeAsync() => inner.DisposeAsync();

    private static long DescriptorOf(ConnectionContext connection) => connection.Features.Get<IConnectionSocketFeature>() switch
    {
        BorrowedSocket native => native.Descriptor,
        { } kestrel => kestrel.Socket.SafeHandle.DangerousGetHandle(),
        null => 0,
    };
}
