using System.Text.Unicode;
using Belfry.Api;
using Belfry.Transport.WebSockets;

namespace Belfry.Epcp;

/// <summary>Reads the formats for particular doors. The doors send them as they are, so all that a wire forbids is refused here.</summary>
internal static class EpcpFormats
{
    private const int MostControlBytes = 125;
    private const string NeedsBackend = "needs a GRIP backend, and Belfry is not a GRIP proxy";

    public static SocketBody ReadSocket(JsonField format)
    {
        if (Closes(format, mayClose: true))
        {
            var (code, reason) = (format["code"].Integer() ?? CloseReason.Normal, format["reason"].Utf8Bytes() ?? []);
            return !CloseReason.IsValidCode(code) ? throw format["code"].MustBe("a close code: 1000 to 1003, 1007 to 1014 or 3000 to 4999")
                : reason.Length > MostControlBytes - 2 ? throw format["reason"].MustBe($"at most {MostControlBytes - 2} bytes")
                : new SocketBody(SocketFrame.Close, reason, code);
        }

        var frame = format["type"].Text() switch
        {
            null => format["content-bin"].IsAbsent ? SocketFrame.Text : SocketFrame.Binary,
            "text" => SocketFrame.Text,
            "binary" => SocketFrame.Binary,
            "ping" => SocketFrame.Ping,
            "pong" => SocketFrame.Pong,
            _ => throw format["type"].MustBe("text, binary, ping or pong"),
        };
        var isControl = frame is SocketFrame.Ping or SocketFrame.Pong;
        var content = Content(format, "content") ?? (isControl ? [] : throw NoContent(format));
        return isControl && content.Length > MostControlBytes ? throw format.MustBe($"at most {MostControlBytes} bytes as a ping or pong")
            : frame == SocketFrame.Text && !Utf8.IsValid(content) ? throw format["content-bin"].MustBe("UTF-8 in a text frame")
            : new SocketBody(frame, content);
    }

    public static StreamBody ReadStream(JsonField format) =>
        Closes(format, mayClose: true) ? new StreamBody([], Close: true) : new StreamBody(Content(format, "content") ?? throw NoContent(format));

    public static ResponseBody ReadResponse(JsonField format)
    {
        _ = Closes(format, mayClose: false);
        var (status, body) = (format["code"].Integer() ?? 200, Content(format, "body"));
        return body is null && !format["body-patch"].IsAbsent ? throw format.MustBe($"given a body: body-patch {NeedsBackend}")
            : status is < 200 or > 599 ? throw format["code"].MustBe("a status from 200 to 599")
            : status is 204 or 205 or 304 && body?.Length > 0 ? throw format.MustBe($"without a body for status {status}")
            : new ResponseBody(status, HeaderText(format["reason"]), [.. ReadHeaders(format["headers"])], body ?? []);
    }

    private static bool Closes(JsonField format, bool mayClose) => format["action"].Text() switch
    {
        null or "send" => false,
        "close" when mayClose => true,
        var other => throw format["action"].MustBe(
            (mayClose ? "send or close" : "send") + (other is "hint" or "refresh" ? $": {other} {NeedsBackend}" : "")),
    };

    private static byte[]? Content(JsonField format, string name) => format[name + "-bin"].Base64Bytes() ?? format[name].Utf8Bytes();

    private static ApiException NoContent(JsonField format) => format.MustBe("given content or content-bin");

    private static IEnumerable<KeyValuePair<string, string>> ReadHeaders(JsonField headers) =>
        headers.IsAbsent ? []
        : headers.IsArray ? headers.Elements().Select(pair =>
            pair.Elements() is [var name, var value] ? Header(headers, name.Text(), value) : throw pair.MustBe("a name and a value"))
        : headers.Members.Select(member => Header(headers, member.Name, member.Value));

    private static KeyValuePair<string, string> Header(JsonField headers, string? name, JsonField value) =>
        name?.Length > 0 && name.All(letter => char.IsAsciiLetterOrDigit(letter) || "!#$%&'*+-.^_`|~".Contains(letter))
            ? new(name, HeaderText(value)?.Trim() ?? throw value.MustBe("a string"))
            : throw headers.MustBe("named with the characters that HTTP allows in a header's name");

    private static string? HeaderText(JsonField value) =>
        value.TextOrNumber() is var text && text?.All(letter => letter is '\t' or (>= ' ' and <= '~')) != false
            ? text
            : throw value.MustBe("printable ASCII on one line");
}
