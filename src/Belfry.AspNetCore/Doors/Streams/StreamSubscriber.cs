using System.Buffers;
using System.Text.Unicode;
using Belfry.Contract;
using Belfry.Http;
using Belfry.Sessions;
using Belfry.Subscribing;

namespace Belfry.Streams;

/// <summary>An open response whose session lives as long as it does.</summary>
internal abstract class StreamSubscriber : ISessionHandler
{
    private Message[] _opening = [];
    private long _head;
    private bool _finished;

    protected StreamSubscriber(BrokerApi broker, Caller caller, StreamedResponse response) =>
        (Response, Session) = (response, broker.CreateSession(this, caller));

    public Session Session { get; }

    public abstract string Door { get; }

    protected StreamedResponse Response { get; }

    protected Bookmark Bookmark { get; private set; } = null!;

    public Task RunAsync(HttpContext context, Subscribed subscribed, string channel)
    {
        // Its client could otherwise be kept out by its own dead connection.
        if (BrokerApi.IsUnderCap(Session))
        {
            Response.WatchForDeadLink();
        }

        Bookmark = new Bookmark(subscribed, channel);
        _opening = [.. subscribed.OpeningNotices(channel)];
        _head = subscribed.Head;
        subscribed.Start();
        Response.Wake();
        return RespondAsync(context);
    }

    /// <summary>The message's envelope, with what it has for streams.</summary>
    protected static byte[] EnvelopeOf(Message message) => message.Bodies?.Stream is { Close: false, Content: var content }
        ? BodyEnvelope.Of(message, content, Utf8.IsValid(content))
        : BodyEnvelope.Of(message, null, false);

    /// <summary>Runs the response on <see cref="WritePending"/>.</summary>
    protected abstract Task RespondAsync(HttpContext context);

    protected abstract void WriteOpening(IBufferWriter<byte> body, Message notice);

    /// <returns>Null, or why the stream cannot go on after this message.</returns>
    protected abstract SessionEnd? Write(IBufferWriter<byte> body, Message message);

    protected abstract void WriteEnd(IBufferWriter<byte> body, SessionEnd end);

    protected bool WritePending(IBufferWriter<byte> body)
    {
        if (_finished)
        {
            return false;
        }

        // Read first: all that was queued before the end is then written ahead of it.
        var (end, taken) = (Session.End, _opening.Length);
        foreach (var notice in _opening)
        {
            WriteOpening(body, notice);
        }

        _opening = [];
        while (taken < StreamedResponse.EnoughBytes)
        {
            if (Session.Take() is not { } delivery)
            {
                return end is null ? taken > 0 : Finish(body, end);
            }

            taken += delivery.Size;
            for (var i = 0; i < delivery.Count; i++)
            {
                if ((Write(body, delivery[i]) ?? (IsClose(delivery[i]) ? SessionEnd.Left : null)) is { } cutOff)
                {
                    return Finish(body, cutOff);
                }
            }
        }

        return true;
    }

    public void OnDeliveries() => Response.Wake();

    public void OnEnded(SessionEnd end) => Response.End();

    private bool IsClose(Message message) => message.Bodies?.Stream?.Close == true && !message.Predates(_head);

    private bool Finish(IBufferWriter<byte> body, SessionEnd end)
    {
        _finished = true;
        WriteEnd(body, end);
        Session.Close(end);
        return true;
    }
}
