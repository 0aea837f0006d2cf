using System.Collections.Concurrent;
using Belfry.Engines;
using Belfry.Sessions;

namespace Belfry.Contract;

/// <summary>Brings a session to the node that holds its socket or stream, so that steady traffic is never relayed.</summary>
internal sealed class SessionMoves
{
    private static readonly TimeSpan s_patience = TimeSpan.FromSeconds(15);
    private static readonly SessionEnd s_failed = new(EndCause.Failed, "The session could not be moved to another node");

    private readonly Dictionary<IResumableProtocol, Requests> _requests;
    private readonly ResumableSessions _sessions;
    private readonly SessionLocator _locator;
    private readonly SessionTransfer _transfer;
    private readonly TimeProvider _time;
    private readonly ConcurrentDictionary<string, Lazy<Task>> _arriving = new(StringComparer.Ordinal);
    private readonly ConcurrentDictionary<string, ResumableSession> _leaving = new(StringComparer.Ordinal);

    public SessionMoves(
        ICluster cluster, IEnumerable<IResumableProtocol> protocols, ResumableSessions sessions, SessionLocator locator, SessionTransfer transfer,
        IRequestRecords records, NodeState state, TimeProvider time)
    {
        (_sessions, _locator, _transfer, _time) = (sessions, locator, transfer, time);
        _requests = protocols.ToDictionary(protocol => protocol, protocol => new Requests(
            new(cluster, protocol.Name + ".describe", id => DescribeAsync(protocol, id)),
            new(cluster, protocol.Name + ".handOver", HandOverAsync),
            new(cluster, protocol.Name + ".adopt", async offer =>
            {
                await (state.IsDraining ? Task.CompletedTask : FetchAsync(protocol, offer.ClientId, offer.Caller.Restore(records)));
                return true;
            })));
    }

    /// <summary>When this completes, the session is here if it is alive anywhere.</summary>
    public async Task FetchAsync(IResumableProtocol protocol, string id, Caller caller)
    {
        var move = _arriving.GetOrAdd(id, _ => new Lazy<Task>(() => MoveHereAsync(protocol, id, caller)));
        try
        {
            await move.Value;
        }
        finally
        {
            _arriving.TryRemove(KeyValuePair.Create(id, move));
        }
    }

    /// <summary>Has another node fetch the session.</summary>
    public Task OfferAsync(ResumableSession leaving, string node) =>
        _requests[leaving.Protocol].Adopt.AskAsync(node, new Offer(leaving.Session.Id, CallerCopy.Of(leaving.Session.Caller)));

    /// <summary>Those of the nodes that show in time that they know the protocol. One that does not know it never answers.</summary>
    public async Task<string[]> FindNodesForAsync(IResumableProtocol protocol, string[] nodes, TimeSpan patience)
    {
        using var giveUp = new CancellationTokenSource(patience, _time);
        var asking = nodes.ToDictionary(node => node, node => _requests[protocol].Describe.AskAsync(node, "", giveUp.Token));

        // Once one has answered, the others get only a little longer.
        await Task.WhenAny(asking.Values);
        await ((Task)Task.WhenAll(asking.Values)).WaitAsync(patience / 4, _time).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await giveUp.CancelAsync();
        return Array.FindAll(nodes, node => asking[node] is { IsCompletedSuccessfully: true, Result: not null });
    }

    // One that has been handed over has ended already, and keeps that end.
    private static void EndMove(ResumableSession leaving)
    {
        leaving.Session.Close(s_failed);
        leaving.EndRequest();
    }

    private async Task MoveHereAsync(IResumableProtocol protocol, string id, Caller caller)
    {
        // The session may move on between the look-up and the question.
        for (var tries = 0; tries < 3 && _sessions.Find(id) is not { Session.End: null } && await _locator.FindElsewhereAsync(id) is { } owner; tries++)
        {
            switch (await _requests[protocol].Describe.AskAsync(owner, id))
            {
                case { } described when (described.Copy ?? described.CopyForNewerNodes) is { } copy:
                    await MoveFromAsync(owner, protocol.Create(caller, id), copy);
                    return;
                case { End: { } end } when end != SessionEnd.Moved:
                    _sessions.RememberEndElsewhere(id, end);
                    return;
                case null:
                    return;
            }
        }
    }

    private async Task MoveFromAsync(string owner, ResumableSession arriving, SessionCopy copy)
    {
        var session = arriving.Session;
        var end = s_failed;
        await arriving.BeginRequestAsync();
        try
        {
            if (await _transfer.OpenCopyAsync(arriving, copy) is { } refusal)
            {
                end = refusal.Code == 401 ? SessionEnd.For(refusal) : s_failed;
                return;
            }

            await _locator.ClaimAsync(arriving);
            if (await _requests[arriving.Protocol].HandOver.AskAsync(owner, session.Id) is { } queue)
            {
                await _transfer.TakeOverAsync(session, queue);
                end = null;
            }
        }
        finally
        {
            // Its client starts over, and the old node gives its half up in time.
            if (end is not null)
            {
                session.Close(end);
            }

            arriving.EndRequest();
        }
    }

    // The move counts as one request until the hand-over, so that no other changes the session after it has been described.
    private async Task<Described> DescribeAsync(IResumableProtocol protocol, string id)
    {
        if (_sessions.Find(id) is not { } leaving || leaving.Protocol != protocol)
        {
            return new Described(null, _sessions.EndOf(id));
        }

        await leaving.PrepareToMoveAsync();
        await leaving.BeginRequestAsync();
        if (leaving.Session.End is not null || await SessionTransfer.DescribeAsync(leaving) is not { } copy)
        {
            EndMove(leaving);
            return new Described(null, leaving.Session.End);
        }

        _leaving[id] = leaving;
        _ = GiveUpLaterAsync(leaving);
        return leaving.NeedsNewerNode ? new Described(null, s_failed, copy) : new Described(copy, null);
    }

    private async Task<QueuedMessage[]?> HandOverAsync(string id)
    {
        if (!_leaving.TryRemove(id, out var leaving))
        {
            return null;
        }

        try
        {
            return await _transfer.HandOverAsync(leaving.Session);
        }
        finally
        {
            EndMove(leaving);
        }
    }

    private async Task GiveUpLaterAsync(ResumableSession leaving)
    {
        await Task.Delay(s_patience, _time);
        if (_leaving.TryRemove(KeyValuePair.Create(leaving.Session.Id, leaving)))
        {
            EndMove(leaving);
        }
    }

    private sealed record Requests(NodeRequest<string, Described> Describe, NodeRequest<string, QueuedMessage[]?> HandOver, NodeRequest<Offer, bool> Adopt);

    /// <param name="Copy">The session, if any node can serve it.</param>
    /// <param name="End">Why it cannot be had.</param>
    /// <param name="CopyForNewerNodes">
    /// The session, if a node of the first release cannot serve it. That one reads only the end, so the client starts over there.
    /// </param>
    private sealed record Described(SessionCopy? Copy, SessionEnd? End, SessionCopy? CopyForNewerNodes = null);

    private sealed record Offer(string ClientId, CallerCopy Caller);
}
