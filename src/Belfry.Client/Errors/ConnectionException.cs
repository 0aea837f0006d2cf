namespace Belfry.Client;

/// <summary>
/// Why a connection ended or could not be made. It is thrown only once the client has stopped trying; until then it is
/// the <see cref="ClientStateChange.Error"/> of a state change.
/// </summary>
public sealed class ConnectionException : BelfryClientException
{
    internal ConnectionException(string message, Exception? cause = null)
        : base(message, cause)
    {
    }

    /// <summary>The WebSocket close code, if the server closed with one.</summary>
    public int? CloseCode { get; internal init; }

    /// <summary>The reason that came with <see cref="CloseCode"/>.</summary>
    public string? CloseReason { get; internal init; }

    /// <summary>The HTTP response that turned the connection away, if one did.</summary>
    public HandshakeResponse? Handshake { get; internal init; }

    /// <summary>Whether trying again cannot help.</summary>
    internal bool IsFinal { get; init; }

    internal bool IsTooBig => CloseCode == CloseCodes.TooBig || Handshake?.Status == 413;

    internal static ConnectionException Closed(int code, string? reason) =>
        new($"The server closed the connection with code {code}" + (string.IsNullOrEmpty(reason) ? "" : $": {reason}"))
        {
            CloseCode = code,
            CloseReason = reason ?? "",
            IsFinal = code == CloseCodes.Refused,
        };

    internal static ConnectionException Answered(HandshakeResponse response, string detail = "") =>
        new($"The server answered with HTTP {response.Status}" + (detail.Length > 0 ? $": {detail}" : ""))
        {
            Handshake = response,
            IsFinal = response.Status is 401 or 403 or 407,
        };

    internal static ConnectionException SessionLost() => new("The server no longer knows the session");

    /// <summary>A reconnect would resume at the same message, so this one is final.</summary>
    internal static ConnectionException Oversized(int limit) =>
        new($"The server sent a message larger than {nameof(ReconnectingOptions.MaxMessageBytes)} ({limit})") { IsFinal = true };

    internal static ConnectionException From(Exception error) => error switch
    {
        ConnectionException known => known,
        _ when Causes(error).OfType<HttpRequestException>().Any(http => (int?)http.StatusCode == 407) =>
            new("The proxy refused the credentials with HTTP 407", error) { IsFinal = true },
        _ => new(error.GetBaseException().Message, error),
    };

    internal ConnectionException AsFinal(string preface) =>
        new($"{preface}. {Message}", this) { CloseCode = CloseCode, CloseReason = CloseReason, Handshake = Handshake, IsFinal = true };

    private static IEnumerable<Exception> Causes(Exception? error)
    {
        for (; error is not null; error = error.InnerException)
        {
            yield return error;
        }
    }
}

internal static class CloseCodes
{
    public const int Normal = 1000;
    public const int NoCode = 1005;
    public const int Refused = 1008;
    public const int TooBig = 1009;
}
