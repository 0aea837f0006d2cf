using System.Text.Json;

namespace Belfry.Client;

/// <summary>What carries a client's messages.</summary>
public enum ClientTransport
{
    /// <summary>TCP for a <c>tcp://</c> or <c>tls://</c> URL; otherwise a WebSocket, or long-polling if that fails.</summary>
    Auto,

    /// <summary>A WebSocket.</summary>
    WebSocket,

    /// <summary>HTTP long-polling.</summary>
    LongPolling,

    /// <summary>Belfry's TCP transport, with or without TLS.</summary>
    Tcp,
}

/// <summary>The settings of a <see cref="BelfryClient"/>.</summary>
public sealed class BelfryClientOptions : ReconnectingOptions
{
    /// <summary>What carries the messages.</summary>
    public ClientTransport Transport { get; set; }

    /// <summary>A token that never changes. The client stops when it expires.</summary>
    public string? Token { get; set; }

    /// <summary>
    /// Gives a fresh token: before each attempt to connect, and when four fifths of a JWT's life have passed. With an empty
    /// one the session is anonymous.
    /// </summary>
    public Func<CancellationToken, Task<string>>? TokenProvider { get; set; }

    /// <summary>They see every Bayeux message in both directions, in this order.</summary>
    public IList<ClientExtension> Extensions { get; } = [];

    /// <summary>For the overloads that take no <c>JsonTypeInfo</c>. By default <see cref="JsonSerializerOptions.Web"/>.</summary>
    public JsonSerializerOptions? SerializerOptions { get; set; }

    /// <summary>How long a request may go unanswered on a working connection.</summary>
    public TimeSpan ReplyTimeout { get; set; } = TimeSpan.FromSeconds(60);

    /// <summary>How many calls may await their reply at once. Later work waits. The default is the server's default limit.</summary>
    public int MaxCallsInFlight { get; set; } = 256;

    internal override void Check()
    {
        base.Check();
        RequireDuration(ReplyTimeout, nameof(ReplyTimeout));
        Require(MaxCallsInFlight > 0, nameof(MaxCallsInFlight), "be at least 1");
        Require(Token is null || TokenProvider is null, nameof(Token), $"not be set together with {nameof(TokenProvider)}");
        Require(Enum.IsDefined(Transport), nameof(Transport), $"be a value of {nameof(ClientTransport)}");
    }
}
