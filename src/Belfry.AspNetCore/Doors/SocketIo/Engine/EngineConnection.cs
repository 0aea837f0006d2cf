using Belfry.Access;
using Belfry.Http;
using Belfry.Sessions;
using Belfry.Transport.WebSockets;

namespace Belfry.SocketIo;

/// <summary>
/// One Engine.IO connection: messages both ways and a heartbeat, over a WebSocket or over <see cref="Polling"/> until that is
/// upgraded. Output is pulled, so a slow client's backlog stays in its sessions' queues.
/// </summary>
internal abstract class EngineConnection : IWebSocketHandler, IAlarmTarget
{
    /// <summary>The Python client drops a poll with more, and disconnects.</summary>
    private const int MostPacketsInPoll = 16;

    private readonly Alarm _alarm;
    private readonly CapPlace? _place;
    private Heartbeat _heartbeat;
    private Outbox _outbox;
    private volatile WebSocketConnection? _socket;
    private volatile Polling? _polling;
    private volatile ConnectionEnd? _end;
    private long _deadline = long.MaxValue;
    private bool _takesBinary;

    protected EngineConnection(EngineHost host, Caller caller, EngineVersion version)
    {
        (Host, Caller, Version, _alarm) = (host, caller, version, new Alarm(this));
        _place = host.Caps.PlaceFor(Occupant.Socket, caller, null);
        _heartbeat = new Heartbeat(version, host.Clock.Now, host.Pings);
    }

    public EngineHost Host { get; }

    /// <summary>Whoever sent its first request.</summary>
    public Caller Caller { get; }

    public EngineVersion Version { get; }

    public Lane? Lane { get; private set; }

    /// <summary>Null once it has a socket.</summary>
    public Polling? Polling => _polling;

    public ConnectionEnd? End => _end;

    public virtual string Peer => LogNames.Of(Caller, null);

    bool IWebSocketHandler.HasOwnPings => true;

    /// <summary>Held while the outbox is added to or written, and taken before any session's lock.</summary>
    protected Lock Gate { get; } = new();

    /// <summary>Where to append frames, under <see cref="Gate"/>. Call <see cref="Wake"/> afterwards.</summary>
    protected ref PooledBuffer Output => ref _outbox.Buffer;

    /// <summary>Begins as a polling connection, unless the server is full.</summary>
    /// <param name="id">Its <c>sid</c>.</param>
    /// <param name="takesBinary">Whether its client speaks version 3 and did not ask for base64, which only its handshake says.</param>
    public Refusal? StartPolling(string id, bool takesBinary = false)
    {
        if (TakePlace() is { } full)
        {
            return full;
        }

        _takesBinary = takesBinary;
        Host.Polling[id] = _polling = new Polling(this, id);
        return null;
    }

    /// <summary>Begins as a socket.</summary>
    public void OnOpen(WebSocketConnection socket)
    {
        (_socket, Lane) = (socket, Host.Lanes.For(socket.Loop));
        if (TakePlace() is { } full)
        {
            Refuse(full);
            return;
        }

        Send(Host.OpenPacket(IdForSocket(), canUpgrade: false));
        Open();
    }

    /// <summary>Called once the client has been given, or is sure to get, its open packet.</summary>
    public abstract void Open();

    /// <summary>Moves it, and all that is queued, to the socket. False if it has ended meanwhile.</summary>
    public bool TryUpgrade(WebSocketConnection socket, Lane lane)
    {
        lock (Gate)
        {
            if (_end is not null || _socket is not null)
            {
                return false;
            }

            (_socket, Lane, _polling) = (socket, lane, null);
        }

        OnUpgraded();
        Wake();
        return true;
    }

    /// <summary>Takes one packet, from the socket or from a POST. One at a time.</summary>
    public ValueTask OnMessageAsync(ReadOnlySpan<byte> payload, bool isText)
    {
        _heartbeat.NoteInput();
        if (_end is not null)
        {
            return default;
        }

        if (_outbox.Buffer.Length > Host.Broker.Limits.MaxQueueBytes + (4L * Host.Broker.Limits.MaxMessageBytes))
        {
            // It goes on asking, and does not read the answers. The margin is for a delivery that a poll has begun.
            Host.Broker.ReportTooSlow(null, SessionEnd.TooSlow(Host.Broker.Limits));
            Close(ConnectionEnd.For(SessionEnd.TooSlow(Host.Broker.Limits)));
            return default;
        }

        var kind = EnginePacket.Read(payload, isText, Version, out var content);
        if (kind is EnginePacketKind.Text or EnginePacketKind.Attachment)
        {
            return ReceiveAsync(content, kind == EnginePacketKind.Text);
        }

        ReceiveControl(kind, content);
        return default;
    }

    public void WritePending(FrameWriter writer)
    {
        lock (Gate)
        {
            // Compression may leave room in the writer for more than one filling.
            for (var mayHaveMore = true; mayHaveMore && !writer.IsFull;)
            {
                Fill(FrameWriter.EnoughBytes, writer.Compress);
                mayHaveMore = Output.Length >= FrameWriter.EnoughBytes;
                _outbox.MoveAllTo(writer);
            }
        }
    }

    /// <summary>The answer to a poll, or null if nothing is waiting.</summary>
    public byte[]? TakePoll()
    {
        var body = default(PooledBuffer);
        lock (Gate)
        {
            // A backlog takes a round trip for every few packets, and both sides would give up on a ping behind it.
            var count = 0;
            if (_polling is not null && _end is null && !_outbox.IsEmpty && _heartbeat.TakeLonePing())
            {
                PollBody.Append(ref body, Version, [EnginePacket.Ping], isText: true);
                count++;
            }

            for (; _polling is not null && count < MostPacketsInPoll && body.Length < FrameWriter.EnoughBytes; count++)
            {
                Fill(enoughBytes: _outbox.IsEmpty ? 1 : 0, isCompressed: false);
                if (_outbox.IsEmpty)
                {
                    break;
                }

                _outbox.MoveFirstTo(ref body, Version);
            }
        }

        var packets = body.IsEmpty ? null : body.ToArrayAndRelease();
        return packets is not null && _takesBinary ? PollBody.WithBareAttachments(packets) : packets;
    }

    /// <summary>There is something to write.</summary>
    public void Wake()
    {
        // In this order: an upgrade sets the socket before it lets go of the polling, and then wakes it itself.
        _polling?.Wake();
        _socket?.RequestFlush();
    }

    /// <summary>Ends it, unless it has ended already. Nothing more is read.</summary>
    public void Close(ConnectionEnd end)
    {
        if (!TryEnd(end))
        {
            return;
        }

        if (end != ConnectionEnd.Closed && !end.IsOrderly)
        {
            Host.LogCutOff(Peer, end.Reason, end.Frame.Text);
        }

        if (!end.IsRecoverable)
        {
            Host.Broker.CountRefusal(new Refusal(400, "", end.Frame.Text));
        }

        OnClosed(end);
        _polling?.OnClosed(end);
        if (end == ConnectionEnd.TimedOut)
        {
            _socket?.Abort();
        }
        else
        {
            _socket?.Close(end.Frame);
        }
    }

    /// <summary>Ends it for something that the client is to try again.</summary>
    public void Refuse(Refusal refusal)
    {
        Host.Broker.CountRefusal(refusal);
        Close(ConnectionEnd.For(SessionEnd.For(refusal)));
    }

    void IWebSocketHandler.OnClosing(CloseReason? fromPeer) => Close(ConnectionEnd.Closed);

    void IAlarmTarget.OnAlarm(long now)
    {
        bool isLate, isDead, isPingDue;
        lock (Gate)
        {
            if (_end is not null)
            {
                return;
            }

            (isLate, isDead, isPingDue) = (now >= _deadline, IsDead(now), _heartbeat.SchedulePing(now, Host.Pings));
            SetAlarm();
        }

        if (isLate)
        {
            Refuse(_place?.SpareOf ?? Refusal.Silent(Host.Broker.Limits));
        }
        else if (isDead)
        {
            Close(ConnectionEnd.TimedOut);
        }
        else if (isPingDue)
        {
            Wake();
        }
    }

    /// <summary>A message, whose bytes are valid only during the call. Nothing more is read until the task completes.</summary>
    protected abstract ValueTask ReceiveAsync(ReadOnlySpan<byte> message, bool isText);

    /// <summary>Appends what is waiting to <see cref="Output"/>, until that holds about so many bytes. Called under <see cref="Gate"/>.</summary>
    protected abstract void WriteDeliveries(int enoughBytes, bool isCompressed);

    /// <summary>A ping follows all that has been written, and the next pong answers it. Called under <see cref="Gate"/>.</summary>
    protected abstract void OnPingWritten();

    /// <summary>Called under <see cref="Gate"/>, or the pong could be taken for that of a ping which has only just been written.</summary>
    protected abstract void OnPingAnswered();

    /// <summary>The client has shown that it is there: with a pong, or in version 3 with a ping.</summary>
    protected abstract void OnHeartbeat();

    /// <summary>The <c>sid</c> of one that begins as a socket. Nothing is found by it, so it need not be a secret.</summary>
    protected abstract string IdForSocket();

    protected abstract void OnUpgraded();

    /// <summary>Called once. What <see cref="WriteDeliveries"/> gives after this may still arrive.</summary>
    protected abstract void OnClosed(ConnectionEnd end);

    /// <summary>Starts or stops the time within which it must ask for a session. Call it under <see cref="Gate"/>.</summary>
    protected void ExpectSession(bool isExpected)
    {
        _deadline = isExpected ? Host.Clock.After(Host.Caps.SilenceAllowed(_place)) : long.MaxValue;
        SetAlarm();
    }

    /// <summary>Call it under <see cref="Gate"/>, from <see cref="WriteDeliveries"/>.</summary>
    protected void PingEarly() => _heartbeat.PingEarly();

    /// <summary>Ends it here without a word, for another node to go on with. Null if it has ended already.</summary>
    protected EngineCopy? TryLeave()
    {
        lock (Gate)
        {
            if (!TryEnd(ConnectionEnd.Replaced))
            {
                return null;
            }

            var copy = new EngineCopy(_outbox.Waiting.ToArray(), _heartbeat.Save(Host.Clock.Now));
            _outbox.Clear();
            _polling = null;
            return copy;
        }
    }

    protected void Restore(EngineCopy copy)
    {
        Output.Append(copy.Outbox);
        _heartbeat.Restore(copy.Heartbeat, Host.Clock.Now);
    }

    private Refusal? TakePlace() => _place is null ? null : Host.Caps.Take(_place);

    private bool TryEnd(ConnectionEnd end)
    {
        lock (Gate)
        {
            if (_end is not null)
            {
                return false;
            }

            _end = end;
            Host.Clock.Cancel(_alarm);
        }

        Host.Caps.Release(_place);
        return true;
    }

    private void Send(ReadOnlySpan<byte> packet)
    {
        lock (Gate)
        {
            Frames.AppendText(ref Output, packet);
        }

        Wake();
    }

    private void ReceiveControl(EnginePacketKind kind, ReadOnlySpan<byte> content)
    {
        switch (kind)
        {
            case EnginePacketKind.Pong:
                TakeHeartbeat();
                break;
            case EnginePacketKind.Ping:
                TakeHeartbeat();
                Send([EnginePacket.Pong, .. content]);
                break;
            case EnginePacketKind.Close:
                Close(ConnectionEnd.Closed);
                break;
            case EnginePacketKind.Unknown:
                Close(ConnectionEnd.Broken("The packet is not one that a client may send"));
                break;
        }
    }

    private void TakeHeartbeat()
    {
        lock (Gate)
        {
            if (Version == EngineVersion.Three)
            {
                _heartbeat.OnClientPing(Host.Clock.Now, Host.Pings);
            }
            else if (_heartbeat.OnPong(Host.Clock.Now, Host.Pings))
            {
                OnPingAnswered();
            }
            else
            {
                return;
            }

            SetAlarm();
        }

        OnHeartbeat();
    }

    private void Fill(int enoughBytes, bool isCompressed)
    {
        WriteDeliveries(enoughBytes, isCompressed);
        if (_end is null && _heartbeat.TakePing(out var isAlone))
        {
            Frames.AppendText(ref Output, [EnginePacket.Ping]);
            if (isAlone)
            {
                OnPingWritten();
            }
        }
    }

    // An answer cannot come while the server is not reading, or while the client works through a backlog.
    private bool IsDead(long now)
    {
        if (!_heartbeat.IsOverdue(now, Host.Pings))
        {
            return false;
        }

        var until = _socket?.AliveUntil(now) ?? (_polling?.IsPosting == true ? Host.Clock.After(Host.Pings.PingTimeout) : now);
        _heartbeat.WaitUntil(until);
        return until <= now;
    }

    private void SetAlarm()
    {
        if (_end is null)
        {
            Host.Clock.Set(_alarm, Math.Min(_deadline, _heartbeat.NextAlarm));
        }
    }
}

/// <summary>What of an <see cref="EngineConnection"/> goes to another node.</summary>
internal sealed record EngineCopy(byte[] Outbox, HeartbeatCopy Heartbeat);
