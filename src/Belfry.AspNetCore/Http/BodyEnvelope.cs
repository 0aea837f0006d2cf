namespace Belfry.Http;

/// <summary>A message for <c>?envelope=true</c>: its <see cref="Envelope"/> on one line, with the door's own body if it has one.</summary>
internal static class BodyEnvelope
{
    /// <summary>Nothing if the message has neither data nor such a body.</summary>
    /// <param name="message">The message.</param>
    /// <param name="body">Becomes the field <c>text</c>, or in base64 the field <c>binary</c>.</param>
    /// <param name="isText">Which of the two.</param>
    public static byte[] Of(Message message, byte[]? body, bool isText)
    {
        if (body is null && message.Data.Length == 0)
        {
            return [];
        }

        var json = default(PooledBuffer);
        Envelope.Write(message, ref json);
        if (body is not null)
        {
            json.Truncate(json.Length - 1);
            json.AppendMember(
                isText ? ",\"text\":"u8 : ",\"binary\":"u8, isText ? System.Text.Encoding.UTF8.GetString(body) : Convert.ToBase64String(body));
            json.CloseWith("}"u8);
        }

        JsonText.JoinLines(json.Span);
        return json.ToArrayAndRelease();
    }
}
