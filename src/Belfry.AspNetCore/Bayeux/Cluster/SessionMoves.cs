using System.Collections.Concurrent;
using Belfry.Access;
using Belfry.Control;
using Belfry.Engines;
using Belfry.Http;
using Belfry.Sessions;

namespace Belfry.Bayeux;

/// <summary>Brings a session to the node that holds its socket or event stream, so that steady traffic is never relayed.</summary>
internal sealed class SessionMoves
{
    private static readonly TimeSpan s_patience = TimeSpan.FromSeconds(15);
    private static readonly SessionEnd s_failed = new(EndCause.Failed, "The session could not be moved to another node");

    private readonly Broker _broker;
    private readonly NodeQuestion<string, Described> _describe;
    private readonly NodeQuestion<string, QueuedMessage[]?> _handOver;
    private readonly NodeQuestion<Offer, bool> _adopt;
    private readonly BayeuxSessions _sessions;
    private readonly SessionLocator _locator;
    private readonly SessionTransfer _transfer;
    private readonly ConcurrentDictionary<string, Lazy<Task>> _arriving = new(StringComparer.Ordinal);
    private readonly ConcurrentDictionary<string, BayeuxSession> _leaving = new(StringComparer.Ordinal);

    public SessionMoves(Broker broker, ICluster cluster, BayeuxSessions sessions, SessionLocator locator, SessionTransfer transfer, Callers callers)
    {
        (_broker, _sessions, _locator, _transfer) = (broker, sessions, locator, transfer);
        _describe = new(cluster, "bayeux.describe", DescribeAsync);
        _handOver = new(cluster, "bayeux.handOver", HandOverAsync);
        _adopt = new(cluster, "bayeux.adopt", async offer =>
        {
            await (broker.IsDraining ? Task.CompletedTask : FetchAsync(offer.ClientId, callers.Restore(offer.Caller)));
            return true;
        });
    }

    /// <summary>When this completes, the session is here if it is alive anywhere.</summary>
    public async Task FetchAsync(string clientId, Caller caller)
    {
        var move = _arriving.GetOrAdd(clientId, _ => new Lazy<Task>(() => MoveHereAsync(clientId, caller)));
        try
        {
            await move.Value;
        }
        finally
        {
            _arriving.TryRemove(KeyValuePair.Create(clientId, move));
        }
    }

    /// <summary>Has another node fetch the session.</summary>
    public Task OfferAsync(BayeuxSession session, string node) => _adopt.AskAsync(node, new Offer(session.Id, CallerCopy.Of(session.Caller)));

    private async Task MoveHereAsync(string clientId, Caller caller)
    {
        // The session may move on between the look-up and the question.
        for (var tries = 0; tries < 3 && _sessions.Find(clientId) is not { End: null } && await _locator.FindElsewhereAsync(clientId) is { } owner; tries++)
        {
            switch (await _describe.AskAsync(owner, clientId))
            {
                case { } described when (described.Copy ?? described.CopyWithAnyNames) is { } copy:
                    await MoveFromAsync(owner, new BayeuxSession(_broker, _sessions, caller, clientId), copy);
                    return;
                case { End: { } end } when end != SessionEnd.Moved:
                    _sessions.RememberEndElsewhere(clientId, end);
                    return;
                case null:
                    return;
            }
        }
    }

    private async Task MoveFromAsync(string owner, BayeuxSession session, SessionCopy copy)
    {
        var end = s_failed;
        await session.TakeTurnAsync();
        try
        {
            if (await _transfer.OpenCopyAsync(session, copy) is { } refusal)
            {
                end = refusal.Code == 401 ? SessionEnd.For(refusal) : s_failed;
                return;
            }

            await _locator.ClaimAsync(session);
            if (await _handOver.AskAsync(owner, session.Id) is { } queue)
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

            session.EndTurn();
        }
    }

    // The turn is held until the hand-over, so that no request changes the session after it has been described.
    private async Task<Described> DescribeAsync(string clientId)
    {
        if (_sessions.Find(clientId) is not { } session)
        {
            return new Described(null, _sessions.EndOf(clientId));
        }

        await session.TakeTurnAsync();
        if (session.End is not null || await SessionTransfer.DescribeAsync(session) is not { } copy)
        {
            session.Close(s_failed);
            session.EndTurn();
            return new Described(null, session.End);
        }

        _leaving[clientId] = session;
        _ = GiveUpLaterAsync(session);
        var needsAnyNames = session.TakesAnyName && copy.Subscriptions.Any(one => BayeuxChannel.CheckPattern(one.Pattern) is not null);
        return needsAnyNames ? new Described(null, s_failed, copy) : new Described(copy, null);
    }

    private async Task<QueuedMessage[]?> HandOverAsync(string clientId)
    {
        _leaving.TryRemove(clientId, out var session);
        try
        {
            return session is null ? null : await _transfer.HandOverAsync(session);
        }
        finally
        {
            session?.Close(s_failed);
            session?.EndTurn();
        }
    }

    private async Task GiveUpLaterAsync(BayeuxSession session)
    {
        await Task.Delay(s_patience, _broker.Time);
        if (_leaving.TryRemove(KeyValuePair.Create(session.Id, session)))
        {
            session.Close(s_failed);
            session.EndTurn();
        }
    }

    /// <param name="Copy">The session, if any node can serve it.</param>
    /// <param name="End">Why it cannot be had.</param>
    /// <param name="CopyWithAnyNames">
    /// The session, if it subscribes to names outside Faye's grammar. A node of the first release would keep those from it
    /// in silence. That one reads only the end, so the client starts over there and is told what is refused.
    /// </param>
    private sealed record Described(SessionCopy? Copy, SessionEnd? End, SessionCopy? CopyWithAnyNames = null);

    private sealed record Offer(string ClientId, CallerCopy Caller);
}
