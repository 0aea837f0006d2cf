using System.Collections.Concurrent;
using Belfry.Authorizing;
using Belfry.Engines;
using Belfry.Sessions;
using Microsoft.Extensions.Options;

namespace Belfry.Contract;

/// <summary>What a node does for its clients when it gets back in touch with the cluster, and when it leaves it.</summary>
internal sealed class ClusterMembership
{
    // Enough to keep thousands of clients from arriving at the other nodes in the same instant.
    private static readonly TimeSpan s_perSession = TimeSpan.FromMilliseconds(10);

    private readonly TimeSpan _timeout;
    private readonly NodeState _state;
    private readonly SessionRegistry _sessions;
    private readonly ICluster _cluster;
    private readonly SessionMoves _moves;
    private readonly SessionRouter _router;
    private readonly ConcurrentDictionary<IResumableProtocol, Lazy<Task<string[]>>> _nodesFor = new();

    public ClusterMembership(
        IOptions<BelfryOptions> options, NodeState state, SessionRegistry sessions, ICluster cluster, SessionAuthorizer authorizer, SessionLocator locator,
        SessionMoves moves, SessionRouter router)
    {
        (_timeout, _state, _sessions, _cluster, _moves, _router) = (options.Value.ShutdownTimeout, state, sessions, cluster, moves, router);
        cluster.OnRejoin(locator.ListAllAsync);
        cluster.OnRejoin(authorizer.CatchUpAsync);
    }

    /// <summary>
    /// Sends each client away at a random moment within half of the time allowed. A resumable session moves to another node
    /// first, with its queue, so that even a stock client loses nothing.
    /// </summary>
    public async Task DrainAsync(CancellationToken giveUp)
    {
        _state.IsDraining = true;

        // The rest of the time is for flushing and closing what could not be moved.
        await HandOffAllAsync(giveUp).WaitAsync(_timeout * 0.8, giveUp).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await _router.ReleaseAsync().WaitAsync(_timeout * 0.1, giveUp).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private async Task HandOffAllAsync(CancellationToken giveUp)
    {
        if (await _cluster.OthersAsync() is not { Length: > 0 } others)
        {
            return;
        }

        var sessions = _sessions.Sessions.Where(session => !session.Caller.IsServer).ToList();
        var spread = TimeSpan.FromTicks(Math.Min(_timeout.Ticks / 2, s_perSession.Ticks * sessions.Count));
        await Task.WhenAll(sessions.Select(session => HandOffAsync(session, others, spread * Random.Shared.NextDouble(), giveUp)));

        // Until the balancer has noticed, handshakes still come.
        await Task.WhenAll(_sessions.Sessions.Where(session => session.Handler is ResumableSession { IsWorthMoving: true })
            .Select(session => HandOffAsync(session, others, TimeSpan.Zero, giveUp)));
    }

    private async Task HandOffAsync(Session session, string[] others, TimeSpan after, CancellationToken giveUp)
    {
        await Task.Delay(after, giveUp);
        foreach (var node in (await HeirsOfAsync(session, others)).Shuffle())
        {
            await (session.End is null ? _moves.OfferAsync((ResumableSession)session.Handler, node) : Task.CompletedTask);
        }

        await session.SettleAsync();
        session.Close(SessionEnd.Shutdown);
    }

    private async Task<string[]> HeirsOfAsync(Session session, string[] others) => session.Handler switch
    {
        ResumableSession { IsWorthMoving: true, NeedsNewerNode: true } newer =>
            await _nodesFor.GetOrAdd(newer.Protocol, protocol => new(() => _moves.FindNodesForAsync(protocol, others, _timeout * 0.4))).Value,
        ResumableSession { IsWorthMoving: true } => others,
        _ => [],
    };
}
