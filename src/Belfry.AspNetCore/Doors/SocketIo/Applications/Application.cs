using System.Text.Json;

namespace Belfry.SocketIo;

/// <summary>What an application says to a connect or an event.</summary>
/// <param name="Refusal">Why it turns it down, or null.</param>
/// <param name="Json">The arguments of the ack, as an array; or the details of the refusal; or null for none.</param>
internal readonly record struct Reply(Refusal? Refusal = null, byte[]? Json = null)
{
    /// <summary>Whether the application has failed, and has not said no. A client that is connecting then tries again.</summary>
    public bool IsFailure { get; private init; }

    public static Reply Failed(Refusal refusal) => new(refusal) { IsFailure = true };
}

/// <summary>An application's code for one namespace. For each client, one of its methods runs at a time.</summary>
internal abstract class Application(AppHost host, string name) : IApplication
{
    public AppHost Host => host;

    public NamespaceRooms Rooms { get; } = host.RoomsOf(name);

    public IAppClient Adopt(SocketIoSession session, JsonElement? saved) => AppClient.Start(this, session, saved);

    public abstract Task<Reply> ConnectAsync(AppClient client, Visit visit);

    public abstract Task<Reply> HandleAsync(AppClient client, Visit visit, Packet packet);

    public abstract Task DisconnectAsync(AppClient client, string reason);
}
