using Belfry.SocketIo;

namespace Belfry;

/// <summary>
/// Adds handlers to a namespace after <c>MapSocketIo()</c>. A handler may take the <see cref="SocketIoClient"/>, services, a
/// <c>ClaimsPrincipal</c> and a <see cref="CancellationToken"/>; its other parameters get the arguments, by position, and
/// <c>params</c> gets the rest. One client's handlers run one at a time, in order. The token ends when the client disconnects.
/// In a cluster that may be on another node, where <see cref="OnDisconnect"/> then runs, so use the token to release what this one holds.
/// </summary>
public sealed class SocketIoBuilder
{
    private readonly Application _application;
    private readonly IServiceProvider _services;

    internal SocketIoBuilder(Application application, IServiceProvider services) => (_application, _services) = (application, services);

    private HandlerApplication Handlers => _application as HandlerApplication ?? throw new InvalidOperationException(
        $"The namespace \"{_application.Rooms.Namespace}\" is handled by socketIo.backend. Take it out of its namespaces, or add no handlers.");

    /// <summary>Runs before the client is told that it is connected. Its argument is <c>auth</c>. An <see cref="RpcException"/> refuses the client.</summary>
    public SocketIoBuilder OnConnect(Delegate handler) => Add(Handlers.OnConnect, handler);

    /// <summary>Handles one event. What it returns is the ack, and a tuple gives several arguments. An <see cref="RpcException"/> fails the ack.</summary>
    public SocketIoBuilder On(string name, Delegate handler)
    {
        ArgumentNullException.ThrowIfNull(name);
        if (!EventData.IsName(name))
        {
            throw new ArgumentException($"The event \"{name}\" {EventData.NameRule}. See OnConnect and OnDisconnect.", nameof(name));
        }

        return Handlers.ByEvent.TryAdd(name, Compile(handler)) ? this : throw new InvalidOperationException($"The event \"{name}\" has a handler already.");
    }

    /// <summary>
    /// Runs for every event, before its own handler. Its two arguments are the event's name and the array of the event's
    /// arguments, such as a <c>JsonElement[]</c>. What it returns is the ack of an event that has no handler.
    /// </summary>
    public SocketIoBuilder OnAny(Delegate handler) => Add(Handlers.OnAny, handler, spreads: false);

    /// <summary>Runs when the client has gone, while its rooms are still known. Its argument is the reason, such as <c>transport close</c>.</summary>
    public SocketIoBuilder OnDisconnect(Delegate handler) => Add(Handlers.OnDisconnect, handler);

    private Handler Compile(Delegate handler, bool spreads = true) => new(handler, _services, _application.Host.Json, spreads);

    private SocketIoBuilder Add(List<Handler> handlers, Delegate handler, bool spreads = true)
    {
        handlers.Add(Compile(handler, spreads));
        return this;
    }
}
