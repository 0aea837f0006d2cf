using System.Text.Json;
using Belfry.Contract;
using Belfry.Sessions;

namespace Belfry.SocketIo;

/// <summary>Gives a client that connects with a <c>pid</c> the session that it had, from whichever node has that.</summary>
internal sealed class Recovery(BrokerApi broker, SocketIoSessions sessions, NodeState state, SessionRouter? router = null)
{
    private static readonly SessionEnd s_incomplete = new(EndCause.Expired, "Some of what its client missed was no longer kept");
    private static readonly Refusal s_moving = new(503, "", "The session is moving to another node. Try again");

    /// <summary>Who may recover a session that is on this node, as JSON; or JSON's null.</summary>
    public byte[] DescribeOwner(string id) => JsonSerializer.SerializeToUtf8Bytes(OwnerHere(id));

    /// <returns>The session, added to the connection; or why the client may not connect at all; or neither, if it needs a new one.</returns>
    public async ValueTask<(SocketIoSession?, Refusal?)> TryAsync(SocketIoConnection connection, SocketIoNamespace space, byte[] auth)
    {
        if (sessions.Recovery is null || connection.Version != EngineVersion.Four || JsonText.StringOf(JsonText.Member(auth, "pid")) is not { } id)
        {
            return default;
        }

        // Judged before the session is touched, so that nobody else can take it from its owner or cut that one off.
        var (owner, unreachable) = OwnerHere(id) is { } here ? (here, null) : await OwnerElsewhereAsync(id);
        if (owner?.Namespace != space.Name)
        {
            return (null, unreachable);
        }

        var (identity, refusal) = await broker.ReconnectAsync(new Returning(id, owner.PublicId, sessions.Name, connection.Caller), connection.Caller, auth);
        if (refusal is not null || identity?.UserId != owner.UserId || (identity is not null) != owner.HasIdentity)
        {
            return (null, refusal);
        }

        // This node may have handed its sessions on already, and one that came back now would end with it.
        if (state.IsDraining)
        {
            return (null, Refusal.Stopping);
        }

        if (sessions.Find(id) is null && router is not null && await router.FetchAsync(sessions, id, connection.Caller) is { } failure)
        {
            return (null, failure);
        }

        var client = sessions.Find(id);
        if (client is not null && await TryTakeAsync(connection, client, identity, JsonText.StringOf(JsonText.Member(auth, "offset"))))
        {
            return (client, null);
        }

        return (null, client?.IsLeaving == true ? s_moving : null);
    }

    private Owner? OwnerHere(string id) => sessions.Find(id) is { Sent: not null, Session: var session } client
        ? new Owner(client.Namespace.Name, session.PublicId, session.UserId, session.Identity is not null)
        : null;

    private async Task<(Owner?, Refusal?)> OwnerElsewhereAsync(string id)
    {
        // The session may move on between the look-up and the question.
        for (var tries = 0; tries < 3 && router is not null && SessionRouter.MayBeElsewhere(id); tries++)
        {
            var (answer, refusal) = await new Relayed(RelayedKind.Owner, id).AskAsync(router, sessions, CancellationToken.None);
            if (answer is null)
            {
                return (OwnerHere(id), refusal);
            }

            if (JsonSerializer.Deserialize<Owner>(answer) is { } owner)
            {
                return (owner, null);
            }
        }

        return default;
    }

    private async Task<bool> TryTakeAsync(SocketIoConnection connection, SocketIoSession client, Identity? identity, string? offset)
    {
        await client.BeginRequestAsync();
        try
        {
            if (client.IsLeaving)
            {
                return false;
            }

            client.Displace();
            if (client.Session.End is not null || !client.TryRewind(offset))
            {
                client.Session.Close(s_incomplete);
                return false;
            }

            if (identity is not null)
            {
                broker.Renew(client.Session, identity);
            }

            connection.Add(client);
            return true;
        }
        finally
        {
            client.EndRequest();
        }
    }

    private sealed record Owner(string Namespace, string PublicId, string? UserId, bool HasIdentity);

    /// <summary>Stands for the session before the callback, while it may still be on another node.</summary>
    private sealed record Returning(string Id, string PublicId, string Door, Caller Caller) : ISessionInfo
    {
        public Identity? Identity => null;

        public SessionEnd? End => null;
    }
}
