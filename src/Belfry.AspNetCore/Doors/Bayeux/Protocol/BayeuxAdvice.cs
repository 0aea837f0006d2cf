using System.Text;

namespace Belfry.Bayeux;

/// <summary>
/// The fixed parts of handshake and connect replies. A success always has all three fields of advice, because CometD
/// replaces its advice where Faye merges it.
/// </summary>
internal sealed class BayeuxAdvice(TimeSpan timeout)
{
    private readonly byte[] _handshake = [.. Greeting, .. Retry(TimeSpan.Zero, timeout)];
    private readonly byte[] _tcpHandshake =
        [.. "\"version\":\"1.0\",\"supportedConnectionTypes\":[\"tcp\"],"u8, .. Retry(TimeSpan.Zero, timeout)];

    public static string[] ConnectionTypes { get; } =
        ["long-polling", "cross-origin-long-polling", "callback-polling", "websocket", "eventsource", "in-process"];

    /// <summary>It is this advice, not the error's code, that makes a client handshake again.</summary>
    public static byte[] StartOver { get; } = "\"advice\":{\"reconnect\":\"handshake\"},"u8.ToArray();

    /// <summary>The session may well be alive, but cannot be reached just now.</summary>
    public static byte[] TryLater { get; } = "\"advice\":{\"reconnect\":\"retry\",\"interval\":1000},"u8.ToArray();

    public static byte[] FailedHandshake { get; } = [.. Greeting, .. StartOver];

    /// <summary>Advised to start over, a Faye client does so at once and without end. With no advice, clients wait and retry.</summary>
    public static byte[] RefusedHandshake { get; } = Greeting;

    public byte[] Connect { get; } = Retry(TimeSpan.Zero, timeout);

    /// <summary>Such a connect only keeps the session alive, so the client does the waiting.</summary>
    public byte[] EventSourceConnect { get; } = Retry(timeout, TimeSpan.Zero);

    public byte[] Handshake(IBayeuxLink link) => link.IsTcp ? _tcpHandshake : _handshake;

    /// <summary>What a failed connect advises: to start over, unless the server has sent the client away.</summary>
    public static byte[] After(SessionEnd? end) =>
        end?.Cause == EndCause.Refused ? "\"advice\":{\"reconnect\":\"none\"},"u8.ToArray() : StartOver;

    private static byte[] Greeting =>
        Encoding.UTF8.GetBytes($"\"version\":\"1.0\",\"supportedConnectionTypes\":[\"{string.Join("\",\"", ConnectionTypes)}\"],");

    private static byte[] Retry(TimeSpan interval, TimeSpan timeout) => Encoding.UTF8.GetBytes(
        $"\"advice\":{{\"reconnect\":\"retry\",\"interval\":{(long)interval.TotalMilliseconds},\"timeout\":{(long)timeout.TotalMilliseconds}}},");
}
