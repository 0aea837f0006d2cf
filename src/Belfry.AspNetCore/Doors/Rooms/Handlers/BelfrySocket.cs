using System.Text;
using Belfry.Contract;
using Belfry.Rooms;
using Belfry.Sessions;
using Belfry.Transport.WebSockets;

namespace Belfry;

/// <summary>
/// A WebSocket that the application handles itself: <c>await foreach</c> gives the client's messages until it closes.
/// It joins and publishes with the client's rights; <see cref="BelfryServer"/> has the server's. Thread-safe.
/// </summary>
public sealed class BelfrySocket : IAsyncEnumerable<SocketMessage>
{
    private const int MostPingBytes = 125;

    private readonly BrokerApi _broker;
    private readonly HandledSocket _socket;
    private readonly byte[] _proof;

    internal BelfrySocket(BrokerApi broker, HandledSocket socket, HttpContext context, string? subprotocol, byte[] proof) =>
        (_broker, _socket, HttpContext, Subprotocol, _proof) = (broker, socket, context, subprotocol, proof);

    /// <summary>
    /// A copy of the request that opened it, with its route values, the host's signed-in user, and services that are
    /// scoped to the handler. Cookies, and a user who rests on them, are left out unless the page's origin is trusted.
    /// </summary>
    public HttpContext HttpContext { get; }

    /// <summary>The verified user, from a token or from the host's sign-in; null if there is none.</summary>
    public string? UserId => Session.UserId;

    /// <summary>The connection's id in events and in the control API.</summary>
    public string ConnectionId => Session.PublicId;

    /// <summary>The subprotocol that was agreed on, if any.</summary>
    public string? Subprotocol { get; }

    /// <summary>Cancelled when either side closes the socket, or the link is lost.</summary>
    public CancellationToken Closed => _socket.Closed;

    /// <summary>The code with which the client closed the socket; null unless it closed first, with a close frame.</summary>
    public int? ClientCloseCode => _socket.PeerClose?.Code;

    /// <summary>The reason that came with <see cref="ClientCloseCode"/>.</summary>
    public string? ClientCloseReason => _socket.PeerClose?.Text;

    private Session Session => _socket.Session;

    /// <summary>Reads the client's messages. Only a few wait unread; after that the client is held back.</summary>
    public IAsyncEnumerator<SocketMessage> GetAsyncEnumerator(CancellationToken cancellationToken = default) =>
        _socket.Incoming.ReadAllAsync(cancellationToken).GetAsyncEnumerator(cancellationToken);

    /// <summary>Queues a text message for this client, and completes when there is room for more.</summary>
    /// <exception cref="OperationCanceledException">The socket is closed, or the wait for room was cancelled.</exception>
    public ValueTask SendAsync(string text, CancellationToken cancellationToken = default) =>
        SendAsync(SocketFrame.Text, Encoding.UTF8.GetBytes(text), cancellationToken);

    /// <summary>Queues a binary message for this client, and completes when there is room for more.</summary>
    /// <exception cref="OperationCanceledException">The socket is closed, or the wait for room was cancelled.</exception>
    public ValueTask SendAsync(ReadOnlyMemory<byte> bytes, CancellationToken cancellationToken = default) =>
        SendAsync(SocketFrame.Binary, bytes.ToArray(), cancellationToken);

    /// <summary>Queues a message for this client, as the type that it came as, and completes when there is room for more.</summary>
    /// <exception cref="OperationCanceledException">The socket is closed, or the wait for room was cancelled.</exception>
    public ValueTask SendAsync(SocketMessage message, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(message);
        return SendAsync(message.IsText ? SocketFrame.Text : SocketFrame.Binary, message.Bytes.ToArray(), cancellationToken);
    }

    /// <summary>Queues a ping of at most 125 bytes. Belfry's own pings already find dead links.</summary>
    /// <exception cref="OperationCanceledException">The socket is closed, or the wait for room was cancelled.</exception>
    public ValueTask PingAsync(ReadOnlyMemory<byte> payload = default, CancellationToken cancellationToken = default)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan(payload.Length, MostPingBytes, nameof(payload));
        return SendAsync(SocketFrame.Ping, payload.ToArray(), cancellationToken);
    }

    /// <summary>Closes the socket after what is queued. It does nothing to a socket that is closed.</summary>
    /// <param name="code">1000 to 1003, 1007 to 1014, or 3000 to 4999.</param>
    /// <param name="reason">Cut to 123 bytes.</param>
    public void Close(int code = CloseReason.Normal, string reason = "")
    {
        ArgumentNullException.ThrowIfNull(reason);
        _socket.CloseWith(CloseReason.IsValidCode(code)
            ? new CloseReason(code, reason)
            : throw new ArgumentOutOfRangeException(nameof(code), code, "A close code is 1000 to 1003, 1007 to 1014, or 3000 to 4999."));
    }

    /// <summary>Has the messages of a channel or pattern sent to the client from now on, as in a room.</summary>
    /// <param name="channel">A name or a pattern.</param>
    /// <param name="options">Where to start, and what to leave out.</param>
    /// <param name="cancellationToken">Stops the wait, but not a join that has begun.</param>
    /// <returns>False if not all that followed <see cref="SubscriptionOptions.Since"/> can be replayed. It has joined even so.</returns>
    /// <exception cref="BelfryException">The client may not subscribe to it.</exception>
    /// <exception cref="OperationCanceledException">The socket is closed, or the wait was cancelled.</exception>
    public async ValueTask<bool> JoinAsync(string channel, SubscriptionOptions? options = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(channel);
        cancellationToken.ThrowIfCancellationRequested();
        byte[] ext = options is null ? _proof : _proof.Length == 0 ? options.ToExt() : [.. _proof[..^1], (byte)',', .. options.ToExt()[1..]];
        return await SubscribeAsync(ChannelName.Normalize(channel), ext).WaitAsync(cancellationToken);
    }

    /// <summary>Leaves a channel or pattern.</summary>
    /// <returns>Whether it had joined it.</returns>
    public bool Leave(string channel)
    {
        ArgumentNullException.ThrowIfNull(channel);
        return Session.Unsubscribe(ChannelName.Normalize(channel));
    }

    /// <summary>Publishes text as the client, like a text frame in a room. With history, it is stored when this returns.</summary>
    /// <param name="channel">Where. The socket need not have joined it.</param>
    /// <param name="text">Clients of other protocols get it as JSON if it is JSON, and else as a string.</param>
    /// <param name="echo">Whether this socket gets it too, if it has joined the channel.</param>
    /// <param name="cancellationToken">Stops the wait, but not a publish that has begun.</param>
    /// <exception cref="BelfryException">The message was refused, and nothing was published.</exception>
    public ValueTask PublishAsync(string channel, string text, bool echo = true, CancellationToken cancellationToken = default) =>
        PublishAsync(channel, new SocketMessage(Encoding.UTF8.GetBytes(text), isText: true), echo, cancellationToken);

    /// <summary>Publishes bytes as the client, like a binary frame in a room.</summary>
    /// <exception cref="BelfryException">The message was refused, and nothing was published.</exception>
    public ValueTask PublishAsync(string channel, ReadOnlyMemory<byte> bytes, bool echo = true, CancellationToken cancellationToken = default) =>
        PublishAsync(channel, new SocketMessage(bytes.ToArray(), isText: false), echo, cancellationToken);

    /// <summary>Publishes one of the client's messages, as a room would.</summary>
    /// <exception cref="BelfryException">The message was refused, and nothing was published.</exception>
    public async ValueTask PublishAsync(string channel, SocketMessage message, bool echo = true, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(channel);
        ArgumentNullException.ThrowIfNull(message);
        cancellationToken.ThrowIfCancellationRequested();

        // What a client said before it left still counts, but one that the server has sent away has no rights left.
        if (Session.End is { IsFailure: true })
        {
            ThrowIfClosed();
        }

        var limits = _broker.Limits;
        var audience = echo ? null : new MessageAudience { Except = Session.PublicId };
        var publishing = message.Bytes.Length > limits.MaxMessageBytes ? new(Refusal.MessageTooBig(limits)) : _broker.PublishAsync(
            RoomFrames.ToMessage(ChannelName.Normalize(channel), message.Bytes.Span, message.IsText, limits, audience),
            Requester.Of(Session, _proof));
        var refusal = cancellationToken.CanBeCanceled ? await publishing.AsTask().WaitAsync(cancellationToken) : await publishing;
        if (refusal is not null)
        {
            throw new BelfryException(refusal) { ClientRefusal = refusal };
        }
    }

    private async Task<bool> SubscribeAsync(string pattern, byte[] ext)
    {
        var subscribed = await _broker.SubscribeAsync(Session, pattern, ext);
        if (subscribed.Refusal is not null && _socket.SkipsLateCall())
        {
            return true;
        }

        if (subscribed.Refusal is { } refusal)
        {
            // The refusal of an ended session would name its secret id.
            ThrowIfClosed();
            throw new BelfryException(refusal) { ClientRefusal = refusal };
        }

        _socket.Start(subscribed);
        return subscribed.Recovered != false;
    }

    // It shares the session's queue, so it keeps its order among the channels' messages and counts against the same limit.
    private async ValueTask SendAsync(SocketFrame frame, byte[] content, CancellationToken cancellationToken)
    {
        cancellationToken.ThrowIfCancellationRequested();
        if (Session.End is not null && !_socket.SkipsLateCall())
        {
            ThrowIfClosed();
        }

        Session.Enqueue(new Message("/", [], bodies: new Bodies(new SocketBody(frame, content))));
        await Session.WaitForRoomAsync().WaitAsync(cancellationToken);
    }

    private void ThrowIfClosed()
    {
        if (Session.End is not null)
        {
            throw new OperationCanceledException("The socket is closed.", Closed);
        }
    }
}
