using System.Text;
using Belfry.Contract;
using Belfry.Http;
using Belfry.Sessions;
using Belfry.Subscribing;
using Belfry.Transport.WebSockets;

namespace Belfry.Rooms;

/// <summary>A WebSocket whose session lives as long as it does, and that sends each message as a frame. Idle, it owns no task or buffer.</summary>
internal abstract class ChannelSocket : ISessionHandler, IWebSocketHandler
{
    private readonly Lanes _lanes;
    private volatile WebSocketConnection? _socket;

    /// <summary>Set when the socket is to be closed at this point of the queue, whatever follows it.</summary>
    private bool _cutOff;

    protected ChannelSocket(BrokerApi broker, Caller caller, Lanes lanes, bool isEnveloped) =>
        (_lanes, IsEnveloped, Session) = (lanes, isEnveloped, broker.CreateSession(this, caller));

    public Session Session { get; }

    public string Door => "ws";

    public string Transport => Transports.WebSocket;

    public string Peer => LogNames.Of(Session.Caller, Session);

    protected static CloseReason Gap { get; } = new(4002, "Messages were missed. Reload the state, then connect without since");

    protected bool IsEnveloped { get; }

    /// <summary>Messages that go out ahead of the queue. Set before the upgrade, or in <see cref="OnOpened"/>.</summary>
    protected Message[]? Opening { get; set; }

    /// <summary>Upgrades the request of an open session, and ends the session if no socket comes of it.</summary>
    public async Task AcceptAsync(HttpContext context, WebSocketHost host, string? subprotocol)
    {
        try
        {
            await WebSocketUpgrade.AcceptAsync(context, host, this, subprotocol);
        }
        finally
        {
            if (_socket is null)
            {
                Session.Close(SessionEnd.Left);
            }
        }
    }

    public void OnOpen(WebSocketConnection socket)
    {
        _socket = socket;

        // Under the session's lock, so an end either came before it and is seen below, or comes after and sees the socket.
        Session.AdoptLane(_lanes.For(socket.Loop));
        OnOpened();
        if (Session.End is { } end)
        {
            socket.Close(end.ToCloseReason());
        }
    }

    public abstract ValueTask OnMessageAsync(ReadOnlySpan<byte> payload, bool isText);

    public void WritePending(FrameWriter writer)
    {
        var format = RoomFrames.FormatFor(IsEnveloped, writer.Compress);
        if (Opening is { } opening)
        {
            Opening = null;
            foreach (var message in opening)
            {
                writer.WriteFrames(message.Encode(format));
            }
        }

        while (!writer.IsFull && !_cutOff && Session.Take() is { } delivery)
        {
            writer.WriteFrames(delivery.Encode(format));
            if (!delivery.IsPlain && CloseCalledFor(delivery[0]) is { } reason)
            {
                CutOff(reason);
            }
        }
    }

    public virtual void OnClosing(CloseReason? fromPeer) => Session.Close(SessionEnd.Left);

    /// <summary>Sends what is queued, and then this close frame.</summary>
    public void CloseWith(CloseReason reason)
    {
        _socket?.Close(reason);
        Session.Close(SessionEnd.Left);
    }

    /// <summary>The socket is open, and nothing has been sent yet. May run on an event loop.</summary>
    protected abstract void OnOpened();

    /// <summary>The <see cref="Subscribed.Head"/> of a subscription that has replayed.</summary>
    protected abstract long HeadOf(string? subscription);

    /// <summary>How a socket without envelopes is told what it cannot be left unaware of; null if it can go on.</summary>
    protected virtual CloseReason? CloseCalledFor(Notice notice) =>
        // A gap with no position comes of keepLatest, whose very purpose is that the subscriber stays.
        notice is { Type: Notice.Gap, Position: not null } ? Gap : null;

    protected void CutOff(CloseReason reason)
    {
        _cutOff = true;
        CloseWith(reason);
    }

    public void OnDeliveries() => _socket?.RequestFlush();

    public virtual void OnEnded(SessionEnd end) => _socket?.Close(end.ToCloseReason());

    private CloseReason? CloseCalledFor(Message message) => message switch
    {
        { Kind: MessageKind.Notice } when !IsEnveloped => CloseCalledFor(Notice.Of(message)),
        { Bodies.Socket: { Frame: SocketFrame.Close } close } when !message.Predates(HeadOf(message.ReplayFor)) =>
            new(CloseReason.IsValidCode(close.CloseCode) ? close.CloseCode : CloseReason.Normal, Encoding.UTF8.GetString(close.Content)),
        _ => null,
    };
}
