using System.Collections.Immutable;

namespace Belfry.SocketIo;

/// <summary>A <see cref="ClientData"/> on its way to another node: with its session, or in a list of clients.</summary>
internal sealed record ClientCopy(
    string Id, string? User, byte[] Auth, Handshake Handshake, bool IsRecovered, string[] Rooms, ItemCopy[] Items, byte[] State);

/// <summary>What an application knows of one client, and keeps for it.</summary>
internal sealed class ClientData(string id, string? user)
{
    private static readonly Handshake s_unknown = new("", "{}"u8.ToArray(), null);

    private ImmutableList<string> _rooms = [];
    private ClientItems? _items;

    public string Id => id;

    public string? User => user;

    /// <summary>A JSON object, or nothing.</summary>
    public byte[] Auth { get; set; } = [];

    public Handshake Handshake { get; set; } = s_unknown;

    public bool IsRecovered { get; set; }

    /// <summary>The JSON that an HTTP backend has asked to be given again, or nothing.</summary>
    public byte[] State { get; set; } = [];

    /// <summary>As they were joined. They outlast the session's subscriptions, for the handler of its disconnect.</summary>
    public IReadOnlyList<string> Rooms => _rooms;

    public ClientItems Items => LazyInitializer.EnsureInitialized(ref _items);

    public static ClientData Restore(ClientCopy copy) => new(copy.Id, copy.User)
    {
        Auth = copy.Auth,
        Handshake = copy.Handshake,
        IsRecovered = copy.IsRecovered,
        State = copy.State,
        _rooms = [.. copy.Rooms],
        _items = copy.Items.Length == 0 ? null : ClientItems.Restore(copy.Items),
    };

    public void AddRoom(string room) => ImmutableInterlocked.Update(ref _rooms, rooms => rooms.Contains(room) ? rooms : rooms.Add(room));

    public void RemoveRoom(string room) => ImmutableInterlocked.Update(ref _rooms, rooms => rooms.Remove(room));

    /// <inheritdoc cref="ClientItems.Save"/>
    public ClientCopy Save(out string? stuck)
    {
        stuck = null;
        return new ClientCopy(id, user, Auth, Handshake, IsRecovered, [.. _rooms], _items?.Save(out stuck) ?? [], State);
    }
}
