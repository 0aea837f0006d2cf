using System.Text.Unicode;
using Belfry.Contract;
using Belfry.Http;
using Belfry.Sessions;
using Belfry.Subscribing;

namespace Belfry.Streams;

/// <summary>An open response whose session lives as long as it does.</summary>
internal abstract class StreamSubscriber : ISessionHandler, IResponseSource
{
    private Message[]? _opening;
    private long _head;
    private bool _finished;

    protected StreamSubscriber(BrokerApi broker, Caller caller, StreamedResponse response) =>
        (Response, Session) = (response, broker.CreateSession(this, caller));

    public Session Session { get; }

    public abstract string Door { get; }

    public abstract string Transport { get; }

    public virtual bool IsBroken => false;

    protected StreamedResponse Response { get; }

    protected Bookmark Bookmark { get; private set; } = null!;

    public Task RunAsync(HttpContext context, Subscribed subscribed, string channel)
    {
        // Its client could otherwise be kept out by its own dead connection.
        if (BrokerApi.IsUnderCap(Session))
        {
            Response.WatchForDeadLink(context);
        }

        Bookmark = new Bookmark(subscribed, channel);
        _opening = [.. subscribed.OpeningNotices(channel)];
        _head = subscribed.Head;
        subscribed.Start();
        return RespondAsync(context);
    }

    public void OnOpen(Lane lane) => Session.AdoptLane(lane);

    public bool WritePending(ref PooledBuffer body)
    {
        if (_finished)
        {
            return false;
        }

        // Read first: all that was queued before the end is then written ahead of it.
        var end = Session.End;
        if (_opening is { } opening)
        {
            _opening = null;
            foreach (var notice in opening)
            {
                WriteOpening(ref body, notice);
            }
        }

        var delivery = Session.Take();
        if ((delivery is null ? end : WriteDelivery(ref body, delivery)) is not { } cutOff)
        {
            return delivery is not null;
        }

        _finished = true;
        WriteEnd(ref body, cutOff);
        Session.Close(cutOff);
        return false;
    }

    public void OnClosed() => Session.Close(SessionEnd.Left);

    public void OnDeliveries() => Response.Wake();

    public void OnEnded(SessionEnd end) => Response.End();

    /// <summary>The message's envelope, with what it has for streams.</summary>
    protected static byte[] EnvelopeOf(Message message) => message.Bodies?.Stream is { Close: false, Content: var content }
        ? BodyEnvelope.Of(message, content, Utf8.IsValid(content))
        : BodyEnvelope.Of(message, null, false);

    /// <summary>Runs the response with this as its source.</summary>
    protected abstract Task RespondAsync(HttpContext context);

    protected abstract void WriteOpening(ref PooledBuffer body, Message notice);

    /// <summary>Writes published messages that end nothing as one copy, if none of them needs a look of its own.</summary>
    protected abstract bool TryWriteWhole(ref PooledBuffer body, Delivery plain);

    /// <returns>Null, or why the stream cannot go on after this message.</returns>
    protected abstract SessionEnd? Write(ref PooledBuffer body, Message message);

    protected abstract void WriteEnd(ref PooledBuffer body, SessionEnd end);

    private SessionEnd? WriteDelivery(ref PooledBuffer body, Delivery delivery)
    {
        if (delivery.IsPlain && TryWriteWhole(ref body, delivery))
        {
            return null;
        }

        for (var i = 0; i < delivery.Count; i++)
        {
            if ((Write(ref body, delivery[i]) ?? (IsClose(delivery[i]) ? SessionEnd.Left : null)) is { } cutOff)
            {
                return cutOff;
            }
        }

        return null;
    }

    private bool IsClose(Message message) => message.Bodies?.Stream?.Close == true && !message.Predates(_head);
}
