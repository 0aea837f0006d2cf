using System.Text.Json.Nodes;

namespace Belfry.Client;

/// <summary>
/// Sees and may change every Bayeux message, those under <c>/meta/</c> included. Messages wait for it, so that their
/// order is kept: it must not wait for the client in turn. A call that takes more than half of
/// <see cref="BelfryClientOptions.ReplyTimeout"/> counts as having thrown.
/// </summary>
public abstract class ClientExtension
{
    /// <summary>Called before a message is sent, and again for each retry. Null or an exception makes the request fail as refused.</summary>
    public virtual ValueTask<JsonObject?> OutgoingAsync(JsonObject message, CancellationToken cancellationToken) => new(message);

    /// <summary>Called before a reply or delivery is handled. Null drops it. After an exception it is handled as it came.</summary>
    public virtual ValueTask<JsonObject?> IncomingAsync(JsonObject message, CancellationToken cancellationToken) => new(message);
}
