using System.Net;
using Belfry.Transport.Native;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Transport.Sockets;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;

namespace Belfry.Transport.Listening;

/// <summary>Stands in for Kestrel's socket transport: the event loops where they can serve, and the original elsewhere.</summary>
internal sealed class ListenerFactory(
    TransportSettings settings, IOptions<SocketTransportOptions> sockets, TimeProvider time, ILoggerFactory loggers)
    : IConnectionListenerFactory, IConnectionListenerFactorySelector, IDisposable
{
    private readonly SocketTransportFactory _kestrel = new(sockets, loggers);
    private readonly DescriptorReserve _reserve = new(loggers.CreateLogger<DescriptorReserve>());
    private NativeTransport? _native;
    private Overflow? _overflow;

    /// <summary>Takes the place of Kestrel's default transport. A host that brought its own keeps it.</summary>
    public static void Install(IServiceCollection services)
    {
        services.AddSingleton<IStartupFilter, OverflowFilter>();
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
        _overflow ??= new Overflow(_reserve.Lendable);
        if (settings.MayUseEventLoops && NativeTransport.IsSupported && endpoint is IPEndPoint address)
        {
            _native ??= new NativeTransport(settings, sockets.Value, time, loggers.CreateLogger<EventLoop>());
            return new ReservingListener(_native.Listen(address, _reserve), _reserve, _overflow);
        }

        return new ReservingListener(await _kestrel.BindAsync(endpoint, cancellationToken), _reserve, _overflow);
    }

    public void Dispose() => _native?.Dispose();
}
