using System.Buffers;
using Belfry.Contract;
using Belfry.Http;

namespace Belfry.Streams;

/// <summary><c>/stream</c>: what publishers give for streams with no framing, and other messages as lines of JSON.</summary>
internal sealed class ByteStreamSubscriber(BrokerApi broker, Caller caller, StreamedResponse response, bool enveloped)
    : StreamSubscriber(broker, caller, response)
{
    private static readonly SessionEnd s_gap = new(EndCause.Failed, "Messages were missed");

    private bool _failed;

    public override string Door => "stream";

    protected override async Task RespondAsync(HttpContext context)
    {
        // With nosniff, no browser takes any of these for a page, whatever is published.
        var type = enveloped ? "application/x-ndjson"
            : context.Request.AcceptsEventStream() ? ServerSentEvents.ContentType
            : "text/plain; charset=utf-8";
        BelfryHeaders.Set(context.Response.Headers, Bookmark);
        await Response.RunAsync(type, [], WritePending);
        if (_failed)
        {
            // Raw bytes have no place for a reason, but a body that breaks off cannot be taken for a whole one.
            context.Abort();
        }
    }

    protected override void WriteOpening(IBufferWriter<byte> body, Message notice) => WriteLine(body, enveloped ? EnvelopeOf(notice) : []);

    protected override SessionEnd? Write(IBufferWriter<byte> body, Message message)
    {
        if (enveloped)
        {
            WriteLine(body, EnvelopeOf(message));
        }
        else if (message.Kind == MessageKind.Notice)
        {
            return Notice.Of(message) switch
            {
                { Type: Notice.Gap, Position: not null } => s_gap,
                { Type: Notice.Unsubscribed } notice when notice.Subscription == Bookmark.Pattern => SessionEnd.Withdrawn,
                _ => null,
            };
        }
        else if (message.Bodies?.Stream is { } own)
        {
            body.Write(own.Content);
        }
        else
        {
            WriteLine(body, message.Data);
        }

        return null;
    }

    protected override void WriteEnd(IBufferWriter<byte> body, SessionEnd end) => _failed = end.IsFailure;

    private static void WriteLine(IBufferWriter<byte> body, ReadOnlySpan<byte> json)
    {
        if (!json.IsEmpty)
        {
            var line = body.GetSpan(json.Length + 1);
            json.CopyTo(line);
            JsonText.JoinLines(line[..json.Length]);
            line[json.Length] = (byte)'\n';
            body.Advance(json.Length + 1);
        }
    }
}
