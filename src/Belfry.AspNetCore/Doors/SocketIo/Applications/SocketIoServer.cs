using Belfry.SocketIo;

namespace Belfry;

/// <summary>Reaches Socket.IO clients from anywhere in the application, on all nodes. The one that is injected is for the namespace <c>/</c>.</summary>
public sealed class SocketIoServer
{
    private readonly AppHost _host;

    internal SocketIoServer(AppHost host, string name) => (_host, All) = (host, new SocketIoRecipients(host, host.RoomsOf(name), Recipients.Everyone));

    /// <summary>Everyone in the namespace.</summary>
    public SocketIoRecipients All { get; }

    /// <summary>The same for another namespace, such as <c>/admin</c>.</summary>
    public SocketIoServer Of(string name) => new(_host, NameOf(name));

    /// <inheritdoc cref="SocketIoRecipients.To"/>
    public SocketIoRecipients To(params IEnumerable<string> rooms) => All.To(rooms);

    /// <inheritdoc cref="SocketIoRecipients.Except"/>
    public SocketIoRecipients Except(params IEnumerable<string> rooms) => All.Except(rooms);

    /// <summary>Everyone who is connected to the namespace.</summary>
    /// <exception cref="BelfryException">A node does not answer.</exception>
    public Task<IReadOnlyList<SocketIoClient>> GetClientsAsync() => All.GetClientsAsync();

    /// <summary>As in Socket.IO, the leading slash is optional.</summary>
    internal static string NameOf(string name) =>
        ChannelName.Normalize(name ?? throw new ArgumentNullException(nameof(name))) is var whole && SocketIoBackendOptions.IsNamespace(whole)
            ? whole
            : throw new ArgumentException($"\"{name}\" {SocketIoBackendOptions.NamespaceRule}.", nameof(name));
}
