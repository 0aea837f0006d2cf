namespace Belfry.Client;

/// <summary>Where a connection stands.</summary>
public enum ClientState
{
    /// <summary>It has not been connected yet.</summary>
    Connecting,

    /// <summary>Messages flow.</summary>
    Connected,

    /// <summary>The connection was lost, and is being made again.</summary>
    Reconnecting,

    /// <summary>It was disposed, was refused, or ran out of attempts. This is the last state.</summary>
    Closed,
}

/// <summary>A new state, or one more failed attempt in the same state.</summary>
/// <param name="State">The state from now on.</param>
/// <param name="Error">What went wrong, if something did, with any close code and reason.</param>
public sealed record ClientStateChange(ClientState State, ConnectionException? Error = null);

/// <summary>The HTTP response to a WebSocket upgrade, or to the first request of long-polling.</summary>
public sealed class HandshakeResponse
{
    internal HandshakeResponse(int status, IEnumerable<KeyValuePair<string, IEnumerable<string>>>? headers)
    {
        Status = status;
        Headers =
            (headers ?? []).ToDictionary(header => header.Key, header => string.Join(", ", header.Value), StringComparer.OrdinalIgnoreCase);
    }

    /// <summary>The status code: 101 for an upgrade that was accepted.</summary>
    public int Status { get; }

    /// <summary>The headers, by name in any letter case. Repeated ones are joined with commas.</summary>
    public IReadOnlyDictionary<string, string> Headers { get; }

    /// <summary>The subprotocol that the server chose, if any.</summary>
    public string? Subprotocol => Headers.GetValueOrDefault("Sec-WebSocket-Protocol");
}
