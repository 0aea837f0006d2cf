using System.Diagnostics;
using Belfry.Contract;
using Belfry.Http;
using Belfry.Sessions;

namespace Belfry.SocketIo;

/// <summary>What of a <see cref="SocketIoConnection"/> goes to another node. Its sessions follow by themselves.</summary>
internal sealed record ConnectionCopy(EngineVersion Version, CallerCopy Caller, Handshake? Handshake, EngineCopy Engine, string[] Sessions, string[] Dismissed);

/// <summary>A connection that carries one session for each namespace that its client has connected to.</summary>
internal sealed class SocketIoConnection(SocketIoProtocol protocol, Caller caller, EngineVersion version, Handshake? handshake)
    : EngineConnection(protocol.Host, caller, version), ISessionLink
{
    private ConnectedSessions _connected = new();
    private PacketReader _reader;
    private Task? _opening;
    private ResumableSession? _promised;

    public Handshake? Handshake => handshake;

    /// <summary>The last handlers of the namespaces that its client has left since it last connected to one, if there are any.</summary>
    public Task? Leaving { get; set; }

    public SocketIoSession[] Sessions => _connected.All;

    public LinkKind Kind => Polling is null ? LinkKind.Socket : LinkKind.Poll;

    public long Began { get; } = Stopwatch.GetTimestamp();

    public override string Peer => LogNames.Of(Caller, Sessions.FirstOrDefault()?.Session);

    /// <summary>Whether its client is owed no answer and owes none, so that it can go to another node.</summary>
    public bool IsIdle => !_reader.AwaitsAttachments && _opening?.IsCompleted != false
        && Array.TrueForAll(Sessions, client => client.IsIdle && client.Session.End is null);

    /// <summary>Whether it cannot become idle until more is read.</summary>
    public bool AwaitsInput => _reader.AwaitsAttachments || Array.Exists(Sessions, client => client.App?.AwaitsAck == true);

    public override void Open()
    {
        ExpectConnect();
        if (Version == EngineVersion.Three)
        {
            _opening = protocol.HandleAsync(this, new Packet(PacketType.Connect, Packet.MainNamespace, null, [])).AsTask();
        }
    }

    /// <summary>A session that has not been opened yet.</summary>
    public SocketIoSession NewSession() => (SocketIoSession)(Interlocked.Exchange(ref _promised, null) ?? protocol.Sessions.Create(Caller));

    public SocketIoSession? Find(string space) => _connected.Find(space);

    /// <summary>Whether the server has refused or ended a session in the namespace. Its client may have sent more before it heard.</summary>
    public bool HasDismissed(string space) => _connected.Dismissed.Contains(space);

    /// <summary>Sends a packet ahead of all deliveries.</summary>
    public void Send(byte[] prefix, PacketType type, long? id, ReadOnlySpan<byte> json)
    {
        lock (Gate)
        {
            new PacketWriter(prefix, Version).Write(ref Output, type, id, json);
        }

        Wake();
    }

    /// <summary>The same for an ack that may have attachments.</summary>
    public void SendAck(byte[] prefix, long id, Payload payload)
    {
        lock (Gate)
        {
            new PacketWriter(prefix, Version).Write(ref Output, PacketType.Ack, id, payload);
        }

        Wake();
    }

    /// <summary>A connect is being judged, which may take longer than the client had to send it.</summary>
    public void StopExpectingConnect()
    {
        lock (Gate)
        {
            ExpectSession(isExpected: false);
        }
    }

    /// <summary>Takes the session's requests from now on. Its deliveries wait for <see cref="Accept"/>.</summary>
    public void Add(SocketIoSession client)
    {
        lock (Gate)
        {
            _connected.Add(client);
        }

        client.Bind(this);

        // An end that came just now, of either, has not seen it.
        if (End is { } end)
        {
            client.Part(this, end.Reason, end.IsRecoverable);
        }
        else if (client.Session.End is { } own)
        {
            TellEnd(client, own);
        }
    }

    /// <summary>Tells the client that it is connected, unless it has been told or has gone.</summary>
    public void Accept(SocketIoSession client)
    {
        lock (Gate)
        {
            if (client.Receiver == this || client.Connection != this || End is not null)
            {
                return;
            }

            var reply = Version == EngineVersion.Three ? [] : Answers.Connected(client.Session.PublicId, client.Sent is null ? null : client.Session.Id);
            new PacketWriter(client.Namespace.Prefix, Version).Write(ref Output, PacketType.Connect, null, reply);
            client.DeliverTo(this);
        }

        Wake();
    }

    /// <summary>Sends a connect error, after which a client does not try again by itself.</summary>
    /// <param name="space">The namespace, which need not exist.</param>
    /// <param name="refusal">Why.</param>
    /// <param name="data">The error's data, or nothing.</param>
    public void SendConnectError(string space, Refusal refusal, ReadOnlySpan<byte> data)
    {
        Host.Broker.CountRefusal(refusal);
        Dismiss(protocol.Sessions.FindNamespace(space)?.Name);
        Send(PacketWriter.PrefixOf(space), PacketType.ConnectError, null, Answers.ConnectError(Version, refusal.Sentence, data));
    }

    /// <summary>Ends a session that its application turns away.</summary>
    public void Reject(SocketIoSession client, Refusal refusal, ReadOnlySpan<byte> data)
    {
        if (client.Receiver != this && client.Unbind(this))
        {
            Remove(client);
            SendConnectError(client.Namespace.Name, refusal, data);
        }

        client.Session.Close(new SessionEnd(EndCause.Refused, refusal.Sentence));
    }

    /// <summary>The client has left a namespace.</summary>
    public void Leave(SocketIoSession client)
    {
        Remove(client);
        client.Part(this, ConnectionEnd.LeftByClient, mayRecover: false);
        Leaving = client.App is null ? Leaving : Task.WhenAll(Leaving ?? Task.CompletedTask, client.App.WhenIdleAsync());
    }

    public void OnSessionEnded(SessionEnd end)
    {
        foreach (var client in Sessions)
        {
            if (client.Session.End is { } own && client.Connection == this)
            {
                TellEnd(client, own);
            }
        }
    }

    /// <summary>Ends it here without a word, and leaves its sessions for the other node to fetch. Null if it has ended already.</summary>
    public ConnectionCopy? TryGiveUp()
    {
        if (TryLeave() is not { } engine)
        {
            return null;
        }

        foreach (var client in Sessions.Where(client => client.Unbind(this)))
        {
            client.Wait(this, SocketIoSessions.TimeToMove);
        }

        return new ConnectionCopy(Version, CallerCopy.Of(Caller), handshake, engine, [.. Sessions.Select(client => client.Session.Id)], _connected.Dismissed);
    }

    /// <summary>Goes on where a connection on another node has stopped. Its client notices nothing.</summary>
    /// <returns>False unless it has all of its sessions again.</returns>
    public async Task<bool> TryTakeOverAsync(ConnectionCopy copy)
    {
        lock (Gate)
        {
            _connected.Dismiss(copy.Dismissed);
            Restore(copy.Engine);
        }

        foreach (var client in copy.Sessions.Select(protocol.Sessions.Find).OfType<SocketIoSession>())
        {
            // Its client may have lost this connection meanwhile, and be recovering the session on another.
            await client.BeginRequestAsync();
            if (client.Connection is null)
            {
                client.DeliverTo(this);
                Add(client);
            }

            client.EndRequest();
        }

        ExpectConnect();
        return End is null && Sessions.Length == copy.Sessions.Length;
    }

    protected override ValueTask ReceiveAsync(ReadOnlySpan<byte> message, bool isText)
    {
        if (_reader.Read(message, isText, Host.Broker.Limits, out var read) is { } fault)
        {
            Close(ConnectionEnd.Broken(fault));
        }

        if (read is not { } packet)
        {
            return default;
        }

        return _opening is null ? protocol.HandleAsync(this, packet) : HandleAfterOpeningAsync(packet);
    }

    // Namespaces take turns, so that a busy one holds up no other.
    protected override void WriteDeliveries(int enoughBytes, bool isCompressed)
    {
        for (var hasWritten = true; hasWritten && Output.Length < enoughBytes;)
        {
            hasWritten = false;
            foreach (var client in Sessions)
            {
                hasWritten |= WriteNext(client, isCompressed);
            }
        }
    }

    protected override void OnPingWritten() => _connected.ForEachLog(this, log => log.OnPing());

    protected override void OnPingAnswered() => _connected.ForEachLog(this, log => log.OnPong());

    protected override void OnHeartbeat() => _ = protocol.KeepListedAsync(this);

    // A 2.x client takes the sid for its socket.id, and its first session is always the one in the main namespace.
    protected override string IdForSocket() => Version == EngineVersion.Three ? (_promised = NewSession()).Session.PublicId : Session.NewId();

    protected override void OnUpgraded() => Array.ForEach(Sessions, client => client.Session.AdoptLane(Lane!));

    protected override void OnClosed(ConnectionEnd end) => Array.ForEach(Sessions, client => client.Part(this, end.Reason, end.IsRecoverable));

    private async ValueTask HandleAfterOpeningAsync(Packet packet)
    {
        await _opening!;
        _opening = null;
        await protocol.HandleAsync(this, packet);
    }

    private bool WriteNext(SocketIoSession client, bool isCompressed)
    {
        // Read first: whatever was queued before the end is then written ahead of the goodbye.
        var isDismissed = client.Session.End?.Cause == EndCause.Refused;
        if (client.WriteNext(this, ref Output, isCompressed))
        {
            if (client.Sent?.WantsPing == true)
            {
                PingEarly();
            }

            return true;
        }

        if (isDismissed && client.Receiver == this)
        {
            new PacketWriter(client.Namespace.Prefix, Version).Write(ref Output, PacketType.Disconnect, null, []);
            Remove(client);
            Dismiss(client.Namespace.Name);
        }

        return false;
    }

    private void TellEnd(SocketIoSession client, SessionEnd end)
    {
        if (end.Cause != EndCause.Refused)
        {
            // A client never comes back after a disconnect packet, and it must after any other end.
            _ = CloseAsync(end, end.Cause == EndCause.Shutdown ? client.Window.Pending : Task.CompletedTask);
        }
        else if (client.Receiver == this)
        {
            Wake();
        }
        else
        {
            var refusal = new Refusal(403, "", end.Text);
            Reject(client, refusal, Answers.CodeOf(refusal));
        }
    }

    private async Task CloseAsync(SessionEnd end, Task acknowledging)
    {
        await acknowledging;
        Close(ConnectionEnd.For(end));
    }

    private void Remove(SocketIoSession client)
    {
        lock (Gate)
        {
            _connected.Remove(client);
            ExpectConnect();
        }
    }

    private void Dismiss(string? space)
    {
        lock (Gate)
        {
            _connected.Dismiss(space is null ? [] : [space]);
            ExpectConnect();
        }
    }

    private void ExpectConnect()
    {
        lock (Gate)
        {
            ExpectSession(isExpected: Sessions.Length == 0);
        }
    }
}
