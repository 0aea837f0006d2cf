using System.Net;
using Belfry.Transport.Native;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Server.Kestrel.Transport.Sockets;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;

namespace Belfry.Transport.Listening;

/// <summary>Stands in for Kestrel's socket transport: the event loops where they can serve, and the original elsewhere.</summary>
internal sealed class ListenerFactory(IOptions<BelfryOptions> belfry, IOptions<SocketTransportOptions> sockets, ILoggerFactory loggers)
    : IConnectionListenerFactory, IConnectionListenerFactorySelector, IDisposable
{
    private readonly SocketTransportFactory _kestrel = new(sockets, loggers);
    private readonly DescriptorReserve _reserve = new(loggers.CreateLogger<DescriptorReserve>());
    private NativeTransport? _native;

    /// <summary>Takes the place of Kestrel's default transport. A host that brought its own keeps it.</summary>
    public static void Install(IServiceCollection services)
    {
        for (var i = 0; i < services.Count; i++)
        {
            if (services[i].ServiceType == typeof(IConnectionListenerFactory) && !services[i].IsKeyedService
                && services[i].ImplementationType == typeof(SocketTransportFactory))
            {
                services[i] = ServiceDescriptor.Singleton<IConnectionListenerFactory, ListenerFactory>();
            }
        }
    }

    public bool CanBind(EndPoint endpoint) => _kestrel.CanBind(endpoint);

    public async ValueTask<IConnectionListener> BindAsync(EndPoint endpoint, CancellationToken cancellationToken = default)
    {
        if (belfry.Value.Transport == TransportMode.Auto && NativeTransport.IsSupported && endpoint is IPEndPoint address)
        {
            _native ??= new NativeTransport(belfry.Value, sockets.Value, loggers.CreateLogger<EventLoop>());
            return _native.Listen(address, _reserve);
        }

        return new ReservingListener(await _kestrel.BindAsync(endpoint, cancellationToken), _reserve);
    }

    public void Dispose() => _native?.Dispose();

    // Kestrel's own listener retries at once when accepting fails, so running out of descriptors would make it spin.
    private sealed class ReservingListener(IConnectionListener inner, DescriptorReserve reserve) : IConnectionListener
    {
        public EndPoint EndPoint => inner.EndPoint;

        public async ValueTask<ConnectionContext?> AcceptAsync(CancellationToken cancellationToken = default)
        {
            while (await inner.AcceptAsync(cancellationToken) is { } connection)
            {
                if (connection.Features.Get<IConnectionSocketFeature>() is not { } feature
                    || reserve.Admits(feature.Socket.SafeHandle.DangerousGetHandle()))
                {
                    return connection;
                }

                connection.Abort();
                await connection.DisposeAsync();
            }

            return null;
        }

        public ValueTask UnbindAsync(CancellationToken cancellationToken = default) => inner.UnbindAsync(cancellationToken);

        public ValueTask DisposeAsync() => inner.DisposeAsync();
    }
}
