using System.Text.Json;
using System.Text.Json.Serialization;
using Belfry.Contract;

namespace Belfry.SocketIo;

/// <summary>What one node asks of the one that has a connection or a session. Nodes of two versions may talk, so the names stay.</summary>
[JsonConverter(typeof(JsonStringEnumConverter<RelayedKind>))]
internal enum RelayedKind
{
    Poll,
    Post,

    /// <summary>The connection is to go to <see cref="Relayed.Node"/>, where its client is opening a socket.</summary>
    GiveUp,

    /// <summary>Who may recover the session.</summary>
    Owner,
}

/// <summary>A request for the connection or session with this id.</summary>
internal sealed record Relayed(RelayedKind Kind, string Id)
{
    // Only a connection's first request says who is calling.
    private static readonly Caller s_nobody = new();

    /// <summary>The <c>t</c> in the query of a poll or a POST.</summary>
    public string? Stamp { get; init; }

    /// <summary>A POST's, or null if that was too large.</summary>
    public byte[]? Body { get; init; }

    public bool IsBinary { get; init; }

    public string? Node { get; init; }

    /// <inheritdoc cref="SessionRouter.RelayAsync"/>
    public Task<(byte[]? Answer, Refusal? Refusal)> AskAsync(SessionRouter router, SocketIoSessions sessions, CancellationToken clientGone) =>
        router.RelayAsync(sessions, Id, JsonSerializer.SerializeToUtf8Bytes(this), s_nobody, clientGone);
}
