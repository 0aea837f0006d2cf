using System.Text;
using System.Text.Unicode;
using Belfry.Contract;
using Belfry.Http;

namespace Belfry.Streams;

/// <summary><c>/sse</c>: each message is an event, whose id is the position that a reconnecting client sends back.</summary>
internal sealed class EventStreamSubscriber(BrokerApi broker, Caller caller, StreamedResponse response, bool enveloped)
    : StreamSubscriber(broker, caller, response)
{
    private static readonly MessageFormat s_plain = new(message => WithOwnId(message, EventOf(message, PlainDataOf(message))));

    // Notices and members say what they are about already, and so look the same either way.
    private static readonly MessageFormat s_enveloped = new(message => message.Kind != MessageKind.Published
        ? message.Encode(s_plain)
        : WithOwnId(message, EventOf(message, EnvelopeOf(message) is [_, ..] json ? json : null)));

    public override string Door => "sse";

    public override string Transport => Transports.EventSource;

    private MessageFormat Format => enveloped ? s_enveloped : s_plain;

    // No empty line: by the standard, one before the first id makes the client forget the id that it came with.
    protected override Task RespondAsync(HttpContext context) => Response.RunEventStreamAsync(context, this, "retry: 1000\n"u8);

    protected override void WriteOpening(ref PooledBuffer body, Message notice) => WriteEvent(ref body, notice, Bookmark.Position is not null);

    // They are of one channel, so what holds for the first and the last holds for those between.
    protected override bool TryWriteWhole(ref PooledBuffer body, Delivery plain)
    {
        var (first, last) = (plain[0], plain[plain.Count - 1]);
        if (Bookmark.Follow(first) != HasOwnId(first) || (last != first && Bookmark.Follow(last) != HasOwnId(last)))
        {
            return false;
        }

        body.Append(plain.Encode(Format));
        return true;
    }

    protected override SessionEnd? Write(ref PooledBuffer body, Message message)
    {
        WriteEvent(ref body, message, Bookmark.Follow(message));
        return null;
    }

    protected override void WriteEnd(ref PooledBuffer body, SessionEnd end) => body.Append(ServerSentEvents.Close(end));

    // A notice's id is its reader's bookmark, which cannot be shared.
    private static bool HasOwnId(Message message) => message.Position is not null && message.Kind != MessageKind.Notice;

    private static byte[] WithOwnId(Message message, byte[] text) => HasOwnId(message) ? WithId(message.Position, text) : text;

    // With nothing to show, the id goes alone: that dispatches no event, but a later trim of it is then no gap.
    private static byte[] WithId(Position? id, byte[] text) => [.. Encoding.UTF8.GetBytes($"id: {id}\n"), .. text.Length == 0 ? "\n"u8 : text];

    private static ReadOnlySpan<byte> WithoutId(ReadOnlySpan<byte> text) =>
        text[(text.IndexOf((byte)'\n') + 1)..] is { Length: > 1 } rest ? rest : [];

    private static byte[]? PlainDataOf(Message message)
    {
        if (message.Data.Length == 0)
        {
            return message.Bodies?.Stream is { Close: false, Content: var content } && Utf8.IsValid(content) ? content : null;
        }

        byte[] json = [.. message.Data];
        JsonText.JoinLines(json);
        return json;
    }

    private static byte[] EventOf(Message message, byte[]? data) => data is null ? [] : ServerSentEvents.Event(
        message.Kind switch
        {
            MessageKind.Join => "join",
            MessageKind.Leave => "leave",

            // An outgoing hook may have written the type.
            MessageKind.Notice => string.Concat(Notice.Of(message).Type.Where(char.IsAsciiLetter)) is [_, ..] type ? type : "notice",
            _ => null,
        },
        data);

    private void WriteEvent(ref PooledBuffer body, Message message, bool withId)
    {
        var text = message.Encode(Format);
        if (withId == HasOwnId(message))
        {
            body.Append(text);
            return;
        }

        body.Append(withId ? WithId(Bookmark.Position, text) : WithoutId(text));
    }
}
