using System.Text;

namespace Belfry.SocketIo;

/// <summary>The answer to a poll or a POST. An error has the code and the words of Socket.IO's server, which clients show.</summary>
internal sealed record HttpAnswer(int Status, byte[] Body)
{
    public static HttpAnswer Ok { get; } = Of("ok"u8.ToArray());

    public static HttpAnswer UnknownTransport { get; } = Error(0, "Transport unknown");

    public static HttpAnswer UnknownSession { get; } = Error(1, "Session ID unknown");

    public static HttpAnswer BadMethod { get; } = Error(2, "Bad handshake method");

    public static HttpAnswer BadRequest { get; } = Error(3, "Bad request");

    public static HttpAnswer UnknownVersion { get; } = Error(5, "Unsupported protocol version");

    public static HttpAnswer Of(byte[] body) => new(StatusCodes.Status200OK, body);

    public static HttpAnswer Of(Refusal refusal) => Error(3, refusal.Sentence) with { Status = refusal.HttpStatus };

    public string ContentType() => Status switch
    {
        StatusCodes.Status200OK => PollBody.IsBinary(Body) ? "application/octet-stream" : "text/plain; charset=UTF-8",
        _ => "application/json",
    };

    private static HttpAnswer Error(int code, string message) => new(
        StatusCodes.Status400BadRequest, [.. Encoding.ASCII.GetBytes($$"""{"code":{{code}},"message":"""), .. JsonText.Quote(message), (byte)'}']);
}
