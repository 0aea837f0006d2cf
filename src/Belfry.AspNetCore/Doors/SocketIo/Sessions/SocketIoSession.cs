using System.Text.Json;
using Belfry.Contract;
using Belfry.Publishing;

namespace Belfry.SocketIo;

/// <summary>One client in one namespace. With recovery it outlives its connection.</summary>
internal sealed class SocketIoSession(ResumableSessions all, SocketIoSessions sessions, Caller caller, string? id)
    : ResumableSession(all, sessions, caller, id)
{
    private static readonly TimeSpan s_lookAgainAfter = TimeSpan.FromMilliseconds(10);

    private SocketIoConnection? _connection;
    private volatile SocketIoConnection? _receiver;
    private PublishWindow _window;
    private int _callsOut;
    private int _acksInHooks;
    private bool _hasBeenAccepted;

    public SocketIoNamespace Namespace { get; private set; } = null!;

    /// <summary>Null if its namespace has no application.</summary>
    public IAppClient? App { get; private set; }

    /// <summary>Null unless it can be recovered.</summary>
    public SentLog? Sent { get; private set; }

    /// <summary>Whether each delivery has a further argument that describes it.</summary>
    public bool WantsExt { get; set; }

    /// <summary>The connection whose requests it takes.</summary>
    public SocketIoConnection? Connection => Volatile.Read(ref _connection);

    /// <summary>The connection whose client has been told that it is connected. It may still be sending the last of the queue.</summary>
    public SocketIoConnection? Receiver => _receiver;

    /// <summary>Whether another node has asked for it, after which no client may recover it here. Read it in the session's turn.</summary>
    public bool IsLeaving { get; private set; }

    public ref PublishWindow Window => ref _window;

    /// <summary>Whether its client is owed no answer.</summary>
    public bool IsIdle => _window.Pending.IsCompleted && Volatile.Read(ref _callsOut) == 0 && App?.IsIdle != false;

    public override bool HasOwnChannels => true;

    public override bool IsWorthMoving => Sent is not null;

    public override bool NeedsNewerNode => true;

    protected override bool LastsWhileLinked => true;

    protected override bool ExplainsEndLater => false;

    /// <summary>Sets up one that has just been opened.</summary>
    public void Begin(SocketIoNamespace space, bool isRecoverable)
    {
        Namespace = space;
        Sent = isRecoverable ? new SentLog(Session.PublicId, sessions.Limits) : null;
        App = space.Application?.Adopt(this, saved: null);
    }

    public void CountCalls(int change) => Interlocked.Add(ref _callsOut, change);

    public void CountAcksInHooks(int change) => Interlocked.Add(ref _acksInHooks, change);

    // Only a stop asks, so nothing is kept to signal it.
    public override async Task SettleRepliesAsync(CancellationToken giveUp)
    {
        while (Volatile.Read(ref _acksInHooks) > 0)
        {
            await _window.Pending;
            await Task.Delay(s_lookAgainAfter, giveUp);
        }
    }

    public void Bind(SocketIoConnection connection)
    {
        // In this order: whoever unbinds it must find the link to detach, or a closed connection would keep it alive for ever.
        Attach(connection);
        Interlocked.Exchange(ref _connection, connection);
    }

    /// <summary>Lets its deliveries flow to the connection. Call it under that one's lock.</summary>
    public void DeliverTo(SocketIoConnection connection) => (_receiver, _hasBeenAccepted) = (connection, true);

    /// <summary>Takes no more requests from the connection. False if it had stopped already.</summary>
    public bool Unbind(SocketIoConnection connection) => Interlocked.CompareExchange(ref _connection, null, connection) == connection;

    /// <summary>Its client has gone from it: for good, or with a chance to recover it.</summary>
    public void Part(SocketIoConnection connection, string reason, bool mayRecover)
    {
        if (!Unbind(connection))
        {
            return;
        }

        App?.OnDisconnect(connection, reason);
        if (mayRecover && Sent is not null && _hasBeenAccepted && Session.End is null)
        {
            Wait(connection, sessions.Recovery!.Value);
        }
        else
        {
            Session.Close(SessionEnd.Left);
        }
    }

    /// <summary>Takes it from its connection, if it has one. The server may not have noticed yet that this is broken.</summary>
    public void Displace()
    {
        if (Connection is { } old)
        {
            old.Close(ConnectionEnd.Replaced);

            // If another thread has begun to close it, that one may not have got as far as this session.
            Part(old, ConnectionEnd.Replaced.Reason, mayRecover: true);
        }

        _receiver = null;
    }

    /// <summary>Lets its messages queue up, for so long, until a connection comes for it.</summary>
    public void Wait(SocketIoConnection left, TimeSpan time)
    {
        Interlocked.CompareExchange(ref _receiver, null, left);
        Detach(left, time);
    }

    /// <summary>Has what its client missed sent again, ahead of the queue. False if some of that is gone, or never reached the queue.</summary>
    public bool TryRewind(string? offset)
    {
        lock (Sent!)
        {
            var isWhole = Sent.TryRewind(offset) && !Sent.ToResend.Any(IsGap);
            Session.Rearrange(waiting =>
            {
                isWhole &= !waiting.Exists(IsGap);

                // Both sides have given up the acks of the old connection, and an id may come to mean another request.
                return waiting.Where(message => message.Kind != MessageKind.Reply);
            });
            return isWhole;
        }
    }

    /// <summary>Appends its next delivery, and says whether there was one. Called under the connection's lock.</summary>
    public bool WriteNext(SocketIoConnection connection, ref PooledBuffer frames, bool isCompressed)
    {
        if (Sent is null)
        {
            return TakeAndWrite(connection, ref frames, isCompressed);
        }

        // Or a recovery could come between the taking and the keeping.
        lock (Sent)
        {
            return TakeAndWrite(connection, ref frames, isCompressed);
        }
    }

    public override void OnSkipped() => Sent?.NoteSkip();

    public override async Task PrepareToMoveAsync()
    {
        await BeginRequestAsync();
        IsLeaving = true;
        Displace();
        EndRequest();
        for (var wait = new ShortWait(); !IsIdle && await wait.AgainAsync();)
        {
        }
    }

    public override bool TrySave(out DoorState? state)
    {
        state = null;
        var app = App?.Save();
        if (Connection is not null || App?.IsIdle == false || (App is not null && app is null))
        {
            return false;
        }

        var (numbers, kept) = SaveSent();
        state = new DoorState(JsonSerializer.SerializeToElement(new Saved(Namespace.Name, WantsExt, numbers, app)), kept);
        return true;
    }

    public override bool TryRestore(DoorState state)
    {
        var saved = state.Json.Deserialize<Saved>()!;
        if (sessions.FindNamespace(saved.Namespace) is not { } space
            || (space.Application is null) != (saved.App is null) || (saved.Sent is not null && sessions.Recovery is null))
        {
            return false;
        }

        (Namespace, WantsExt, _hasBeenAccepted) = (space, saved.WantsExt, true);
        Sent = saved.Sent is null ? null : new SentLog(Session.PublicId, sessions.Limits);
        Sent?.Restore(saved.Sent!, state.Sent);
        App = space.Application?.Adopt(this, saved.App);
        return true;
    }

    private static bool IsGap(Message message) => message.Kind == MessageKind.Notice && Notice.Of(message).Type == Notice.Gap;

    private (SentNumbers? Numbers, Message[] Kept) SaveSent()
    {
        if (Sent is null)
        {
            return (null, []);
        }

        lock (Sent)
        {
            return Sent.Save();
        }
    }

    private bool TakeAndWrite(SocketIoConnection connection, ref PooledBuffer frames, bool isCompressed)
    {
        if (_receiver != connection || (Sent?.TakeToResend() ?? Session.Take()) is not { } delivery)
        {
            return false;
        }

        var writer = new PacketWriter(Namespace.Prefix, connection.Version);
        if (delivery is Message { Kind: MessageKind.Reply } reply)
        {
            OrderedPackets.Write(reply, writer, ref frames);
        }
        else if (writer.IsUsual && !WantsExt && Sent is null)
        {
            frames.Append(delivery.Encode(isCompressed ? EventFormats.UsualCompressed : EventFormats.Usual));
        }
        else
        {
            WriteEach(delivery, writer, ref frames);
        }

        return true;
    }

    private void WriteEach(Delivery delivery, PacketWriter writer, ref PooledBuffer frames)
    {
        Span<byte> room = stackalloc byte[SentLog.LongestArgument];
        for (var i = 0; i < delivery.Count; i++)
        {
            var message = delivery[i];
            if (message.Encode(EventFormats.Payload) is { Length: > 0 } payload)
            {
                var ext = WantsExt ? message.Encode(EventFormats.Ext) : [];
                writer.Write(ref frames, PacketType.Event, null, new Payload(payload), ext, Sent is null ? [] : Sent.Add(message, room));
            }
        }
    }

    private sealed record Saved(string Namespace, bool WantsExt, SentNumbers? Sent, JsonElement? App);
}
