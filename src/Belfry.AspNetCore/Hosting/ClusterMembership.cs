using Belfry.Bayeux;
using Belfry.Engines;
using Belfry.Sessions;

namespace Belfry.Hosting;

/// <summary>What a node does for its clients when it gets back in touch with the cluster, and when it leaves it.</summary>
internal sealed class ClusterMembership
{
    // Enough to keep thousands of clients from arriving at the other nodes in the same instant.
    private static readonly TimeSpan s_perSession = TimeSpan.FromMilliseconds(10);

    private readonly Broker _broker;
    private readonly ICluster _cluster;
    private readonly SessionMoves _moves;

    public ClusterMembership(Broker broker, ICluster cluster, Admission admission, SessionDirectory directory, SessionMoves moves)
    {
        (_broker, _cluster, _moves) = (broker, cluster, moves);
        cluster.OnRejoin(directory.ListAllAsync);
        cluster.OnRejoin(admission.CatchUpAsync);
    }

    /// <summary>
    /// Sends each client away at a random moment within half of the time allowed. A Bayeux session moves to another node
    /// first, with its queue, so that even a stock client loses nothing.
    /// </summary>
    public async Task DrainAsync(CancellationToken giveUp)
    {
        _broker.IsDraining = true;
        var sessions = _broker.Sessions.Where(session => !session.Caller.IsServer).ToList();
        var spread = TimeSpan.FromTicks(Math.Min(_broker.Options.ShutdownTimeout.Ticks / 2, s_perSession.Ticks * sessions.Count));
        Task handedOff = _cluster.Others.Count == 0 ? Task.CompletedTask : Task.WhenAll(sessions.Select(HandOffAsync));

        // The rest of the time is for flushing and closing what could not be moved.
        await handedOff.WaitAsync(_broker.Options.ShutdownTimeout * 0.8, giveUp).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

        async Task HandOffAsync(Session session)
        {
            await Task.Delay(spread * Random.Shared.NextDouble(), giveUp);
            foreach (var node in session is BayeuxSession ? _cluster.Others.Shuffle() : [])
            {
                await (session.End is null ? _moves.OfferAsync((BayeuxSession)session, node) : Task.CompletedTask);
            }

            await (session.Lane?.SettleAsync() ?? Task.CompletedTask);
            await session.HooksSettled;
            session.Close(SessionEnd.Shutdown);
        }
    }
}
