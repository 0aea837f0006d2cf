using System.Text.Json;
using Belfry.Contract;
using Microsoft.AspNetCore.WebUtilities;

namespace Belfry.SocketIo;

/// <summary>Connects a client to a namespace, with a new session or with the one that it had.</summary>
internal sealed class Connecting(BrokerApi broker, SocketIoSessions sessions, Recovery recovery, SessionRouter? router = null)
{
    private static readonly Refusal s_unknownNamespace = new(404, "", "Invalid namespace");

    public async ValueTask ConnectAsync(SocketIoConnection connection, Packet packet)
    {
        var (name, auth, handshake) = Read(connection, packet);
        if (connection.Find(name) is not null)
        {
            // Some 2.x clients ask for the main namespace, to which they were connected unasked.
            if (connection.Version == EngineVersion.Four || name != Packet.MainNamespace)
            {
                connection.Close(ConnectionEnd.Broken("The namespace is connected already"));
            }

            return;
        }

        if (sessions.FindNamespace(name) is not { } space)
        {
            connection.SendConnectError(name, s_unknownNamespace, []);
            return;
        }

        connection.StopExpectingConnect();

        // Or a client could have any number of handlers running, by leaving and connecting without waiting for either.
        await (connection.Leaving ?? Task.CompletedTask);
        connection.Leaving = null;
        var (client, refusal) = packet.Depth >= broker.Limits.MaxJsonDepth
            ? (null, Refusal.TooDeep(broker.Limits))
            : await recovery.TryAsync(connection, space, auth);
        var isRecovered = client is not null;
        if (client is null && refusal is null)
        {
            (client, refusal) = await OpenAsync(connection, space, auth);
        }

        if (client is null)
        {
            Refuse(connection, name, refusal!);
            return;
        }

        client.WantsExt = JsonText.Member(auth, "ext").SequenceEqual("true"u8);
        await KeepListedAsync(connection, client);
        if (client.App is null)
        {
            connection.Accept(client);
        }
        else
        {
            client.App.OnConnect(connection, auth, handshake!, isRecovered);
        }
    }

    /// <summary>Lists a session that another node may come for: to recover it, or because its client upgrades there.</summary>
    public ValueTask KeepListedAsync(SocketIoConnection connection, SocketIoSession client) =>
        router is not null && (client.Sent is not null || connection.Polling is not null) ? router.KeepListedAsync(client) : default;

    private static void Refuse(SocketIoConnection connection, string space, Refusal refusal)
    {
        if (refusal.MayPass)
        {
            connection.Refuse(refusal);
        }
        else
        {
            connection.SendConnectError(space, refusal, Answers.CodeOf(refusal));
        }
    }

    // A 2.x client has no auth, but may put a query after the namespace.
    private static (string Name, byte[] Auth, Handshake? Handshake) Read(SocketIoConnection connection, Packet packet)
    {
        if (connection.Version == EngineVersion.Four || packet.Namespace.Split('?', 2) is not [var name, var query])
        {
            return (packet.Namespace, packet.Json, connection.Handshake);
        }

        var auth = QueryHelpers.ParseQuery(query).ToDictionary(field => field.Key, field => field.Value[^1]);
        var own = connection.Handshake;
        var merged = QueryHelpers.ParseQuery(own?.Query).Where(field => !auth.ContainsKey(field.Key));
        return (name, JsonSerializer.SerializeToUtf8Bytes(auth), own is null ? null : own with { Query = $"{QueryString.Create(merged)}&{query}" });
    }

    private async ValueTask<(SocketIoSession?, Refusal?)> OpenAsync(SocketIoConnection connection, SocketIoNamespace space, byte[] auth)
    {
        var client = connection.NewSession();
        client.Session.WantsNotices = true;
        if (await broker.ConnectAsync(client.Session, auth) is { } refusal)
        {
            return (null, refusal);
        }

        client.Begin(space, isRecoverable: sessions.Recovery is not null && connection.Version == EngineVersion.Four);
        connection.Add(client);
        return (client, null);
    }
}
