using System.Buffers;
using System.Text;
using System.Text.Unicode;
using Belfry.Contract;
using Belfry.Http;

namespace Belfry.Streams;

/// <summary><c>/sse</c>: each message is an event, whose id is the position that a reconnecting client sends back.</summary>
internal sealed class EventStreamSubscriber(BrokerApi broker, Caller caller, StreamedResponse response, bool enveloped)
    : StreamSubscriber(broker, caller, response)
{
    private static readonly MessageFormat s_plain = new(message => EventOf(message, PlainDataOf(message)));

    // Notices and members say what they are about already, and so look the same either way.
    private static readonly MessageFormat s_enveloped = new(message => message.Kind != MessageKind.Published
        ? message.Encode(s_plain)
        : EventOf(message, EnvelopeOf(message) is [_, ..] json ? json : null));

    public override string Door => "sse";

    // No empty line: by the standard, one before the first id makes the client forget the id that it came with.
    protected override Task RespondAsync(HttpContext context) => Response.RunEventStreamAsync("retry: 1000\n"u8, WritePending);

    protected override void WriteOpening(IBufferWriter<byte> body, Message notice) => WriteEvent(body, notice, Bookmark.Position is not null);

    protected override SessionEnd? Write(IBufferWriter<byte> body, Message message)
    {
        WriteEvent(body, message, Bookmark.Follow(message));
        return null;
    }

    protected override void WriteEnd(IBufferWriter<byte> body, SessionEnd end) => body.Write(ServerSentEvents.Close(end));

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

    private void WriteEvent(IBufferWriter<byte> body, Message message, bool withId)
    {
        var text = message.Encode(enveloped ? s_enveloped : s_plain);
        if (withId)
        {
            // With nothing to show, the id goes alone: that dispatches no event, but a later trim of it is then no gap.
            Encoding.UTF8.GetBytes(text.Length == 0 ? $"id: {Bookmark.Position}\n\n" : $"id: {Bookmark.Position}\n", body);
        }

        body.Write(text);
    }
}
