using System.Text;
using Belfry.Http;
using Belfry.Transport.WebSockets;

namespace Belfry.Rooms;

/// <summary>Frames as messages, and messages as whole frames, so that a run of them costs each socket one copy.</summary>
internal static class RoomFrames
{
    private static readonly MessageFormat s_plain = new(message => message switch
    {
        { Kind: not MessageKind.Published } => [],
        { Bodies.Socket: { } body } => FrameOf(body, message),
        { IsText: true } => FrameWriter.Frame(Opcode.Text, Encoding.UTF8.GetBytes(JsonText.StringOf(message.Data) ?? "")),
        _ => TextOrNothing(message.Data),
    });

    private static readonly MessageFormat s_enveloped = new(message => message.Bodies?.Socket switch
    {
        { Frame: not (SocketFrame.Text or SocketFrame.Binary) } control => FrameOf(control, message),
        var body => TextOrNothing(BodyEnvelope.Of(message, body?.Content, body?.Frame == SocketFrame.Text)),
    });

    private static readonly MessageFormat s_plainCompressed = new(message => FrameWriter.Compressed(message.Encode(s_plain)));

    private static readonly MessageFormat s_envelopedCompressed = new(message => FrameWriter.Compressed(message.Encode(s_enveloped)));

    public static MessageFormat FormatFor(bool isEnveloped, bool isCompressed) => (isEnveloped, isCompressed) switch
    {
        (false, false) => s_plain,
        (false, true) => s_plainCompressed,
        (true, false) => s_enveloped,
        (true, true) => s_envelopedCompressed,
    };

    public static Message ToMessage(
        string channel, ReadOnlySpan<byte> payload, bool isText, LimitOptions limits, MessageAudience? audience) => isText
        ? Message.FromText(channel, payload, limits, audience)
        : new Message(channel, [], bodies: new Bodies(new SocketBody(SocketFrame.Binary, payload.ToArray()))) { Audience = audience };

    // A close is the session's to carry out. A ping was meant for those who were there, and is not replayed.
    private static byte[] FrameOf(SocketBody body, Message message) =>
        body.Frame is SocketFrame.Text or SocketFrame.Binary || (body.Frame != SocketFrame.Close && message.ReplayFor is null)
            ? FrameWriter.Frame((Opcode)body.Frame, body.Content)
            : [];

    private static byte[] TextOrNothing(byte[] json) => json.Length == 0 ? [] : FrameWriter.Frame(Opcode.Text, json);
}
