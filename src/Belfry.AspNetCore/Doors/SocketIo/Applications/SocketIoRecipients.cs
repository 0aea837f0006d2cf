using Belfry.Engines;
using Belfry.SocketIo;

namespace Belfry;

/// <summary>Some of a namespace's Socket.IO clients, on all nodes. Each gets one copy of an event, however many of the rooms it is in.</summary>
public sealed class SocketIoRecipients
{
    private readonly AppHost _host;
    private readonly NamespaceRooms _rooms;
    private readonly Recipients _recipients;

    internal SocketIoRecipients(AppHost host, NamespaceRooms rooms, Recipients recipients) => (_host, _rooms, _recipients) = (host, rooms, recipients);

    /// <summary>Only those in these rooms, or with these ids, beside any that were named before. Naming none at all gives nobody.</summary>
    public SocketIoRecipients To(params IEnumerable<string> rooms) => new(_host, _rooms, _recipients with { To = [.. _recipients.To ?? [], .. Checked(rooms)] });

    /// <summary>Not those in these rooms, or with these ids.</summary>
    public SocketIoRecipients Except(params IEnumerable<string> rooms) => new(_host, _rooms, _recipients with { Except = [.. _recipients.Except, .. Checked(rooms)] });

    /// <summary>Sends them an event. A <c>byte[]</c> anywhere in the arguments arrives as binary data.</summary>
    /// <exception cref="BelfryException">A hook or a schema has refused it, or storage cannot be reached.</exception>
    public Task EmitAsync(string name, params object?[]? args) => _rooms.EmitAsync(_recipients, EventData.Of(name, _host.Json.ArgumentsOf(name, args)));

    /// <summary>Those of them that are connected now.</summary>
    /// <exception cref="BelfryException">A node does not answer.</exception>
    public async Task<IReadOnlyList<SocketIoClient>> GetClientsAsync()
    {
        try
        {
            // This node is looked at before and after the others, or a client that moves meanwhile could be found on neither.
            var before = Here().ToList();
            var elsewhere = await _host.Directory.ElsewhereAsync(_rooms.Namespace, _recipients);
            var copies = elsewhere.Select(copy => new SocketIoClient(_host, _rooms, ClientData.Restore(copy), null));
            var left = before.Where(client => client.Session.End == SessionEnd.Moved);
            return [.. Here().Select(client => client.Public).Concat(copies).Concat(left.Select(client => client.Public)).DistinctBy(client => client.Id)];
        }
        catch (EngineException error)
        {
            throw new BelfryException(error.Refusal);
        }
    }

    private IEnumerable<AppClient> Here() => _host.Directory.Here(_rooms.Namespace, _recipients);

    private static IEnumerable<string> Checked(IEnumerable<string> rooms) =>
        (rooms ?? throw new ArgumentNullException(nameof(rooms))).Select(room => room ?? throw new ArgumentException("A room is null.", nameof(rooms)));
}
