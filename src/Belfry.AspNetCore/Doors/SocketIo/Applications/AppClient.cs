using System.Text.Json;
using Belfry.Sessions;

namespace Belfry.SocketIo;

/// <summary>Takes one session's connects, events and disconnects to its application, in order, and their answers back.</summary>
internal sealed class AppClient : IAppClient, ISessionAttachment
{
    private static readonly SessionEnd s_flooded = new(EndCause.Limited, "More than limits.maxQueueBytes of its events was waiting for a handler");

    private readonly Application _application;
    private readonly WorkQueue _work;
    private Visit? _visit;
    private long _lastAckId;

    private AppClient(Application application, SocketIoSession session, Saved? saved)
    {
        (_application, SocketIo) = (application, session);
        _work = new WorkQueue(Host.Broker.HostThreads, Host.Broker.Limits);
        Data = saved is null ? new ClientData(Session.PublicId, Session.UserId) : ClientData.Restore(saved.Client);
        _visit = saved?.IsConnected == true ? new Visit(null) { IsAdmitted = true, TokenNodes = saved.TokenNodes } : null;
        _lastAckId = saved?.LastAckId ?? 0;
    }

    public SocketIoSession SocketIo { get; }

    public Session Session => SocketIo.Session;

    public ClientData Data { get; }

    public AppHost Host => _application.Host;

    public NamespaceRooms Rooms => _application.Rooms;

    /// <summary>The channel of the room that is its id.</summary>
    public string OwnChannel => Rooms.ChannelOf(Data.Id);

    /// <summary>Null while the client is not connected.</summary>
    public Visit? Visit => Volatile.Read(ref _visit);

    /// <summary>What the application's code is given for it. The same each time, so that it can be compared or be a key.</summary>
    public SocketIoClient Public => LazyInitializer.EnsureInitialized(ref field, () => new SocketIoClient(Host, Rooms, Data, this));

    public bool IsIdle => _work.IsIdle && !AwaitsAck;

    public bool AwaitsAck => Visit?.AwaitsAck == true;

    /// <summary>
    /// Whether it counts among the namespace's clients. One whose connect handler is running may yet be refused, with no disconnect
    /// to follow, so only that handler sees it, until it is given a room.
    /// </summary>
    public bool IsListed => Visit is { } visit && (visit.IsAdmitted || visit.IsCallerConnecting || Data.Rooms.Count > 0);

    /// <summary>Whether its client is connected, and its connection is on the way from one node to another.</summary>
    public bool IsMoving => Visit is not null && SocketIo.Connection is null && Session.End is null;

    public static AppClient Start(Application application, SocketIoSession session, JsonElement? saved)
    {
        var client = new AppClient(application, session, saved?.Deserialize<Saved>());
        application.Host.Directory.Add(client);
        session.Session.Attach(client);
        if (session.Session.End is not null)
        {
            client.OnSessionEnded();
        }

        return client;
    }

    /// <summary>Its rooms, without any that the control API has taken it out of.</summary>
    public IReadOnlyList<string> CurrentRooms() =>
        [.. Data.Rooms.Where(room => Session.Has(Rooms.ChannelOf(room)) || Session.End is not null)];

    public bool HasJoined(string channel) =>
        channel == Rooms.Everyone || (Session.Has(channel) && Data.Rooms.Append(Data.Id).Any(room => Rooms.ChannelOf(room) == channel));

    public Task WhenIdleAsync() => _work.WhenIdleAsync();

    public void OnConnect(SocketIoConnection connection, byte[] auth, Handshake handshake, bool isRecovered)
    {
        var visit = new Visit(connection);
        EndVisit(Interlocked.Exchange(ref _visit, visit), ConnectionEnd.Closed.Reason);
        _work.Add(auth.Length, async () =>
        {
            (Data.Auth, Data.Handshake, Data.IsRecovered) = (auth, handshake, isRecovered);
            await ConnectAsync(connection, visit);
        });

        // An end that came just now has not seen this visit.
        if (SocketIo.Connection != connection || Session.End is not null)
        {
            OnDisconnect(connection, connection.End?.Reason ?? ConnectionEnd.ReasonFor(Session.End ?? SessionEnd.Left));
        }
    }

    public ValueTask OnEventAsync(SocketIoConnection connection, Packet packet) => QueueAsync(packet, visit => HandleAsync(connection, visit, packet));

    public ValueTask AfterEventsAsync(Packet packet, Func<ValueTask> request) => QueueAsync(packet, _ => request());

    public void OnAck(Packet packet) => Visit?.SettleAck(packet.Id!.Value, packet.Json);

    public void OnDisconnect(SocketIoConnection? connection, string reason)
    {
        // A connection that has been replaced may tell of its end late.
        if (Visit is { } visit && (connection is null || visit.Connection is null || visit.Connection == connection)
            && Interlocked.CompareExchange(ref _visit, null, visit) == visit)
        {
            EndVisit(visit, reason);
        }
    }

    public void OnSessionEnded()
    {
        if (!Session.IsMoving)
        {
            OnDisconnect(null, ConnectionEnd.ReasonFor(Session.End!));
        }
        else if (Interlocked.Exchange(ref _visit, null)?.EndHere() is { } token)
        {
            Host.Directory.Tokens!.Keep(Data.Id, token);
        }

        Host.Directory.Remove(this);
    }

    public JsonElement? Save()
    {
        var client = Data.Save(out var stuck);
        if (stuck is not null)
        {
            Host.WarnOfStuckItem(stuck);
            return null;
        }

        var visit = Visit;
        string[] tokenNodes = visit?.HasToken == true ? [.. visit.TokenNodes, Host.Directory.Tokens!.ThisNode] : visit?.TokenNodes ?? [];
        return JsonSerializer.SerializeToElement(new Saved(client, visit is not null, _lastAckId, tokenNodes));
    }

    /// <summary>Sends an event that asks for an ack, and gives its id and its arguments to come. Call it in the session's turn.</summary>
    public (long Id, Task<byte[]?> Ack) Ask(Visit visit, byte[] array)
    {
        var id = ++_lastAckId;
        var ack = visit.ExpectAck(id);

        // The ack may be behind events for which there is no room.
        _work.StopWaiting();

        // A client answers nothing until it is connected, but only the handler that judges it may let it in.
        if (visit.IsCallerConnecting)
        {
            SocketIo.Connection?.Accept(SocketIo);
        }

        Session.Enqueue(OrderedPackets.ToMessage(PacketType.Event, id, array));
        return (id, ack);
    }

    /// <summary>Ends the session once the handler that is running has returned, so that its ack still goes out.</summary>
    public void Dismiss()
    {
        Visit?.Dismiss();
        _work.StopWaiting();
        _work.Add(0, async () =>
        {
            await Rooms.SettleAsync(Session);
            Session.Close(SessionEnd.Disconnected);
        });
    }

    private void EndVisit(Visit? visit, string reason)
    {
        if (visit is null)
        {
            return;
        }

        visit.End();
        foreach (var node in visit.TokenNodes)
        {
            _ = Host.Directory.Tokens!.TellEndAsync(node, Data.Id);
        }

        _work.StopWaiting();
        _work.Add(0, async () =>
        {
            try
            {
                await (visit.IsAdmitted ? _application.DisconnectAsync(this, reason) : Task.CompletedTask);
            }
            catch (Exception error)
            {
                Host.ReportFailure(error, "disconnect", visit: null);
            }
        });
    }

    private ValueTask QueueAsync(Packet packet, Func<Visit, ValueTask> work)
    {
        if (Visit is not { IsDismissed: false } visit)
        {
            return default;
        }

        _work.Add(packet.Json.Length, async () =>
        {
            try
            {
                // What a client sent before it left is handled, but not once it has been turned away.
                await (visit is { IsAdmitted: true, IsDismissed: false } && Session.End?.Cause != EndCause.Refused ? work(visit) : default);
            }
            catch (Exception error)
            {
                Host.ReportFailure(error, packet.Name, visit);
            }
        });

        if (_work.IsOverfull)
        {
            Session.Close(s_flooded);
        }

        // In this order, so that an ack which is asked for meanwhile either shows here or ends the wait.
        var room = _work.WaitForRoomAsync();
        return visit.AwaitsAck || visit.IsOver ? default : new ValueTask(room);
    }

    private async ValueTask ConnectAsync(SocketIoConnection connection, Visit visit)
    {
        Reply reply;
        visit.BeginConnecting();
        try
        {
            reply = await JoinOwnRoomsAsync() is { } unjoined ? Reply.Failed(unjoined) : await _application.ConnectAsync(this, visit);
        }
        catch (Exception error)
        {
            reply = Reply.Failed(Host.ReportFailure(error, "connect", visit));
        }

        visit.IsAdmitted = reply.Refusal is null;
        switch (reply)
        {
            case { Refusal: null }:
                connection.Accept(SocketIo);
                break;
            case { IsFailure: true, Refusal.MayPass: true }:
                connection.Refuse(reply.Refusal);
                break;
            default:
                connection.Reject(SocketIo, reply.Refusal.Of(Data.User), reply.Json ?? Answers.CodeOf(reply.Refusal));
                break;
        }
    }

    private async ValueTask<Refusal?> JoinOwnRoomsAsync()
    {
        var refusal = await Host.Broker.JoinAsync(Session, Rooms.Everyone) ?? await Host.Broker.JoinAsync(Session, OwnChannel);
        return Session.End is null ? refusal : null;
    }

    private async ValueTask HandleAsync(SocketIoConnection connection, Visit visit, Packet packet)
    {
        Reply reply;
        Refusal? givenUp = null;
        try
        {
            // What the client has published before this event may still be being stored.
            await SocketIo.Window.Pending;
            givenUp = await Host.Broker.WaitForOrdersAsync(Session);
            reply = givenUp is null ? await _application.HandleAsync(this, visit, packet) : Reply.Failed(givenUp);
        }
        catch (Exception error)
        {
            reply = Reply.Failed(Host.ReportFailure(error, packet.Name, visit));
        }

        if ((packet.Id is null ? givenUp : reply.Refusal) is { } refusal)
        {
            Host.Broker.CountRefusal(refusal.Of(Data.User));
        }

        if (packet.Id is not { } id || await AckOfAsync(packet.Name, reply) is not { } ack)
        {
            return;
        }

        // In the session's turn, so that it also follows the emits that the handler has not awaited.
        await SocketIo.BeginRequestAsync();
        try
        {
            await Rooms.SettleAsync(Session);
            if (SocketIo.Connection == connection)
            {
                Session.Enqueue(OrderedPackets.ToMessage(PacketType.Ack, id, ack));
            }
        }
        finally
        {
            SocketIo.EndRequest();
        }
    }

    private async ValueTask<byte[]?> AckOfAsync(string name, Reply reply)
    {
        var ack = reply.Refusal is null ? reply.Json ?? "[]"u8.ToArray() : Answers.Of(reply.Refusal, reply.Json);
        if (!Host.Broker.HasOutgoingHooks)
        {
            return ack;
        }

        return await (reply.Refusal is null
            ? Host.Broker.ScreenAckAsync(Session, OwnChannel, name, ack)
            : Host.Broker.ScreenAnswerAsync(Session, OwnChannel, null, ack));
    }

    private sealed record Saved(ClientCopy Client, bool IsConnected, long LastAckId, string[] TokenNodes);
}
