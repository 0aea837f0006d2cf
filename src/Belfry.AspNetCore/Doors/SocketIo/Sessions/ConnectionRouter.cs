using System.Collections.Concurrent;
using System.Text.Json;
using Belfry.Contract;
using Belfry.Engines;
using Belfry.Http;

namespace Belfry.SocketIo;

/// <summary>
/// Finds a polling connection on whichever node has it, so that no balancer needs to be sticky. Polls and POSTs are passed to
/// that node. A socket brings the connection and its sessions here before the upgrade, so that steady traffic is never relayed.
/// </summary>
internal sealed class ConnectionRouter(SocketIoProtocol protocol, Recovery recovery, Callers callers, SessionRouter? router = null)
{
    private static readonly HttpAnswer s_cannotMove = HttpAnswer.Of(new Refusal(400, "", "The connection cannot move to this node. It goes on polling"));

    private readonly ConcurrentDictionary<string, Task> _arriving = new(StringComparer.Ordinal);

    /// <summary>Answers a poll or a POST.</summary>
    public async Task<HttpAnswer> ServeAsync(Relayed request, CancellationToken clientGone)
    {
        async Task<HttpAnswer?> AnswerHereAsync(Polling? polling) => polling is null ? null : await AnswerAsync(polling, request, isRelayed: false, clientGone);

        // An arrival is waited for last: until the other node has let go, that one may be waiting for this very request.
        return await AnswerHereAsync(Here(request.Id))
            ?? await RelayAsync(request, clientGone)
            ?? await AnswerHereAsync(await ArrivingAsync(request.Id))
            ?? HttpAnswer.UnknownSession;
    }

    /// <summary>The connection that a socket is to upgrade, or why it cannot. It then goes on polling, if it exists.</summary>
    public async Task<(Polling?, HttpAnswer?)> BringHereAsync(string id)
    {
        if (Here(id) is { } here)
        {
            return (here, null);
        }

        var arrival = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        if (router is null || !_arriving.TryAdd(id, arrival.Task))
        {
            return (null, router is null ? HttpAnswer.UnknownSession : HttpAnswer.BadRequest);
        }

        try
        {
            var answer = await RelayAsync(new Relayed(RelayedKind.GiveUp, id) { Node = router.ThisNode }, CancellationToken.None) ?? HttpAnswer.UnknownSession;
            return answer.Status == StatusCodes.Status200OK
                ? await TakeOverAsync(id, JsonSerializer.Deserialize<ConnectionCopy>(answer.Body)!)
                : (null, answer);
        }
        finally
        {
            arrival.SetResult();
            _arriving.TryRemove(id, out _);
        }
    }

    /// <summary>Answers with JSON's null if the connection or session is not here.</summary>
    public async Task<byte[]> AnswerRelayedAsync(byte[] json, CancellationToken clientGone)
    {
        var request = JsonSerializer.Deserialize<Relayed>(json)!;
        if (request.Kind == RelayedKind.Owner)
        {
            return recovery.DescribeOwner(request.Id);
        }

        var polling = Here(request.Id) ?? await ArrivingAsync(request.Id);
        return JsonSerializer.SerializeToUtf8Bytes(polling is null ? null : await AnswerAsync(polling, request, isRelayed: true, clientGone));
    }

    // While it waits for the application no more is read, unless it is input that the connection is waiting for.
    private static async Task<bool> TryPauseWhenIdleAsync(Polling polling, SocketIoConnection connection)
    {
        var wait = new ShortWait();
        do
        {
            await polling.PauseInputAsync();
            while (!connection.IsIdle && !connection.AwaitsInput && await wait.AgainAsync())
            {
            }

            if (connection.IsIdle)
            {
                return true;
            }

            polling.ResumeInput();
        }
        while (await wait.AgainAsync());
        return false;
    }

    private Polling? Here(string id) => protocol.Host.Polling.GetValueOrDefault(id);

    private async Task<Polling?> ArrivingAsync(string id)
    {
        await (_arriving.GetValueOrDefault(id) ?? Task.CompletedTask);
        return Here(id);
    }

    private async Task<HttpAnswer?> AnswerAsync(Polling polling, Relayed request, bool isRelayed, CancellationToken clientGone) => request.Kind switch
    {
        RelayedKind.Poll => await polling.PollAsync(request.Stamp, isRelayed, clientGone),
        RelayedKind.Post => await polling.PostAsync(request.Stamp, request.Body, request.IsBinary),
        _ => await GiveUpAsync(polling, request.Node!),
    };

    private async Task<HttpAnswer?> RelayAsync(Relayed request, CancellationToken clientGone)
    {
        // The connection may move on between the look-up and the question.
        for (var tries = 0; tries < 3 && router is not null && SessionRouter.MayBeElsewhere(request.Id); tries++)
        {
            var (answer, refusal) = await request.AskAsync(router, protocol.Sessions, clientGone);
            if (answer is null)
            {
                return refusal is null ? null : HttpAnswer.Of(refusal);
            }

            if (JsonSerializer.Deserialize<HttpAnswer>(answer) is { } found)
            {
                return found;
            }
        }

        return null;
    }

    private async Task<HttpAnswer?> GiveUpAsync(Polling polling, string node)
    {
        var connection = (SocketIoConnection)polling.Connection;
        if (polling.IsUpgrading || !await TryPauseWhenIdleAsync(polling, connection))
        {
            return s_cannotMove;
        }

        // In their turns, so that the application asks nothing of a client between the look at it and its leaving.
        var sessions = connection.Sessions;
        await Task.WhenAll(sessions.Select(client => client.BeginRequestAsync()));
        try
        {
            if (connection.End is not null || !connection.IsIdle || Array.Exists(sessions, client => client.App is { } app && app.Save() is null))
            {
                return s_cannotMove;
            }

            await protocol.KeepListedAsync(connection);
            await router!.AssignAsync(polling, node);
            var copy = connection.TryGiveUp();
            polling.Forget();
            return copy is null ? HttpAnswer.UnknownSession : HttpAnswer.Of(JsonSerializer.SerializeToUtf8Bytes(copy));
        }
        catch (EngineException error)
        {
            // There is no telling where its requests would be sent from now on.
            connection.Refuse(error.Refusal);
            return HttpAnswer.Of(error.Refusal);
        }
        finally
        {
            Array.ForEach(sessions, client => client.EndRequest());
            polling.ResumeInput();
        }
    }

    private async Task<(Polling?, HttpAnswer?)> TakeOverAsync(string id, ConnectionCopy copy)
    {
        var connection = new SocketIoConnection(protocol, copy.Caller.Restore(callers), copy.Version, copy.Handshake);
        await Task.WhenAll(copy.Sessions.Select(session => router!.FetchAsync(protocol.Sessions, session, connection.Caller)));
        if (!await connection.TryTakeOverAsync(copy) || connection.StartPolling(id) is not null)
        {
            // Its client then connects anew, and so learns that it may have missed something.
            connection.Close(ConnectionEnd.Closed);
            return (null, HttpAnswer.UnknownSession);
        }

        return (connection.Polling, null);
    }
}
