using Belfry.Contract;
using Belfry.Http;

namespace Belfry.Streams;

/// <summary><c>/stream</c>: what publishers give for streams with no framing, and other messages as lines of JSON.</summary>
internal sealed class ByteStreamSubscriber(BrokerApi broker, Caller caller, StreamedResponse response, bool enveloped)
    : StreamSubscriber(broker, caller, response)
{
    private static readonly SessionEnd s_gap = new(EndCause.Failed, "Messages were missed");

    private static readonly MessageFormat s_enveloped = new(message => LineOf(EnvelopeOf(message)));

    private static readonly MessageFormat s_plain = new(message => message.Bodies?.Stream?.Content ?? LineOf(message.Data));

    private bool _failed;

    public override string Door => "stream";

    public override string Transport => Transports.HttpStream;

    // Raw bytes have no place for a reason, but a body that breaks off cannot be taken for a whole one.
    public override bool IsBroken => _failed;

    private MessageFormat Format => enveloped ? s_enveloped : s_plain;

    protected override Task RespondAsync(HttpContext context)
    {
        // With nosniff, no browser takes any of these for a page, whatever is published.
        var type = enveloped ? "application/x-ndjson"
            : context.Request.AcceptsEventStream() ? ServerSentEvents.ContentType
            : "text/plain; charset=utf-8";
        BelfryHeaders.Set(context.Response.Headers, Bookmark);
        return Response.RunAsync(context, this, type);
    }

    protected override void WriteOpening(ref PooledBuffer body, Message notice) => body.Append(enveloped ? notice.Encode(Format) : []);

    protected override bool TryWriteWhole(ref PooledBuffer body, Delivery plain)
    {
        body.Append(plain.Encode(Format));
        return true;
    }

    protected override SessionEnd? Write(ref PooledBuffer body, Message message)
    {
        if (enveloped || message.Kind != MessageKind.Notice)
        {
            body.Append(message.Encode(Format));
            return null;
        }

        return Notice.Of(message) switch
        {
            { Type: Notice.Gap, Position: not null } => s_gap,
            { Type: Notice.Unsubscribed } notice when notice.Subscription == Bookmark.Pattern => SessionEnd.Withdrawn,
            _ => null,
        };
    }

    protected override void WriteEnd(ref PooledBuffer body, SessionEnd end) => _failed = end.IsFailure;

    private static byte[] LineOf(ReadOnlySpan<byte> json)
    {
        if (json.IsEmpty)
        {
            return [];
        }

        byte[] line = [.. json, (byte)'\n'];
        JsonText.JoinLines(line.AsSpan(0, json.Length));
        return line;
    }
}
