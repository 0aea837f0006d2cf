using System.Net;
using System.Text.Json;
using Belfry.Engines;
using Belfry.SocketIo;
using Microsoft.AspNetCore.WebUtilities;

namespace Belfry;

/// <summary>
/// One Socket.IO client in one namespace. A handler gets it by having a parameter of this type. Its methods work from any thread
/// and for a client on any node, and do nothing once the client has gone.
/// </summary>
public sealed class SocketIoClient
{
    private readonly AppHost _host;
    private readonly NamespaceRooms _rooms;
    private readonly ClientData _data;
    private readonly AppClient? _here;

    internal SocketIoClient(AppHost host, NamespaceRooms rooms, ClientData data, AppClient? here) => (_host, _rooms, _data, _here) = (host, rooms, data, here);

    /// <summary>The client's <c>socket.id</c>. It is also a room that only this client hears, and its id in webhooks and the control API.</summary>
    public string Id => _data.Id;

    /// <summary>Its verified user id, if it has one.</summary>
    public string? User => _data.User;

    /// <summary>The <c>auth</c> object that it connected with. Nothing in it has been verified, apart from a <c>token</c> if tokens are set up.</summary>
    public JsonElement Auth => JsonElement.Parse(_data.Auth is [] ? "{}"u8 : _data.Auth, new JsonDocumentOptions { MaxDepth = int.MaxValue });

    /// <summary>The query of its first request.</summary>
    public IQueryCollection Query => new QueryCollection(QueryHelpers.ParseQuery(_data.Handshake.Query));

    /// <summary>The headers of its first request. Cookies are among them only if it came from your own site or from an allowed origin.</summary>
    public IHeaderDictionary Headers
    {
        get
        {
            var headers = new HeaderDictionary();
            foreach (var header in new JsonMembers(_data.Handshake.Headers))
            {
                headers[header.Name] = JsonText.StringOf(header.Value);
            }

            headers.IsReadOnly = true;
            return headers;
        }
    }

    /// <summary>The address that it connected from, as far as trusted proxies tell it. Null if there is none, as on a Unix socket.</summary>
    public IPAddress? Address => _data.Handshake.Address is { } address ? IPAddress.Parse(address) : null;

    /// <summary>
    /// Whatever the application keeps for it. A key that is absent reads as null. Strings, numbers, and records of those follow a
    /// client from node to node; for a client on another node this is a copy.
    /// </summary>
    public IDictionary<string, object?> Items => _data.Items;

    /// <summary>The rooms that it has joined, without its <see cref="Id"/>. For a client on another node, later changes show only if made through this object.</summary>
    public IReadOnlyList<string> Rooms => _here?.CurrentRooms() ?? _data.Rooms;

    /// <summary>Whether it has come back to its session, with its id, rooms and items, and has missed nothing.</summary>
    public bool Recovered => _data.IsRecovered;

    /// <summary>Everyone else in its namespace, as Socket.IO's <c>socket.broadcast</c>.</summary>
    public SocketIoRecipients Others => new(_host, _rooms, Recipients.Everyone with { Sender = Id });

    /// <summary>Joins a room, whatever the channel rules say.</summary>
    /// <exception cref="BelfryException">The name is too long or is another client's id, or the client has <see cref="LimitOptions.MaxSubscriptions"/>.</exception>
    public Task JoinAsync(string room) => RunAsync(new(CommandKind.Join, room ?? throw new ArgumentNullException(nameof(room))));

    /// <summary>Leaves a room, if it is in it.</summary>
    public Task LeaveAsync(string room) => RunAsync(new(CommandKind.Leave, room ?? throw new ArgumentNullException(nameof(room))));

    /// <summary>Sends it an event. A <c>byte[]</c> anywhere in the arguments arrives as binary data.</summary>
    public Task EmitAsync(string name, params object?[]? args) => RunAsync(new(CommandKind.Emit, name, _host.Json.ArgumentsOf(name, args)));

    /// <summary>Sends it an event, and gives the first argument of its ack. In <c>OnConnect</c>, this first lets the client in.</summary>
    /// <exception cref="TimeoutException">It has not answered within <see cref="RpcOptions.Timeout"/>.</exception>
    /// <exception cref="BelfryException">It has disconnected, or an outgoing hook has withheld the event.</exception>
    public async Task<T?> EmitWithAckAsync<T>(string name, params object?[]? args)
    {
        var arguments = _host.Json.ArgumentsOf(name, args);
        if (EventData.HasTooMany(arguments))
        {
            throw new ArgumentException($"An event can have at most {EventData.MostArguments} arguments. Cast the array to object to send it as one.", nameof(args));
        }

        var result = await RunAsync(new(CommandKind.EmitWithAck, name, arguments));
        return JsonText.Item(result.Ack, 0) is { IsEmpty: false } first ? JsonSerializer.Deserialize<T>(first, _host.Json.Options) : default;
    }

    /// <summary>Ends its handlers' token, and disconnects it from the namespace once its running handler has returned. It does not come back by itself.</summary>
    public void Disconnect()
    {
        // Here at once, so that none of its events that are waiting slips through.
        _here?.Visit?.Dismiss();
        _ = DisconnectAsync();
    }

    private async Task DisconnectAsync()
    {
        try
        {
            await RunAsync(new(CommandKind.Disconnect));
        }
        catch (BelfryException error)
        {
            _host.ReportFailure(error, "disconnect", visit: null);
        }
    }

    private async Task<CommandResult> RunAsync(ClientCommand command)
    {
        try
        {
            if (_here is not null && await _here.RunAsync(command) is { } here)
            {
                return here.ThrowIfFailed();
            }

            var result = (await _host.Directory.RunAsync(Id, command)).ThrowIfFailed();
            if (command.Kind == CommandKind.Join && command.Name != Id)
            {
                _data.AddRoom(command.Name);
            }
            else if (command.Kind == CommandKind.Leave)
            {
                _data.RemoveRoom(command.Name);
            }

            return result;
        }
        catch (EngineException error)
        {
            throw new BelfryException(error.Refusal);
        }
    }
}
