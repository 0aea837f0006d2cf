using Belfry.Engines;
using Belfry.Presence;

namespace Belfry.Redis;

/// <summary>Keeps presence true when a node dies, and when Redis has lost or brought back some of what it held.</summary>
internal sealed class SeatRepair : IBrokerService
{
    private static readonly ParallelOptions s_channelsAtOnce = new() { MaxDegreeOfParallelism = 64 };

    private readonly SeatWriter _writer;
    private readonly RedisMembers _members;

    public SeatRepair(Seats seats, SeatWriter writer, RedisMembers members, Leases leases)
    {
        (_writer, _members) = (writer, members);
        leases.OnNodeGone.Push(EmptySeatsOfAsync);
        leases.OnRejoin.Enqueue(() =>
        {
            seats.Reconcile(() => members.SeatsOfAsync(leases.Self));
            return Task.CompletedTask;
        });
    }

    public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StopAsync(CancellationToken giveUp) => Task.CompletedTask;

    // A user who has come back has a seat on another node by now, so for them this changes nothing.
    private async Task EmptySeatsOfAsync(string node)
    {
        var channels = (await _members.SeatsOfAsync(node)).GroupBy(seat => seat.Channel, seat => new SeatChange(seat.Member, IsSeated: false));

        // Not cancelled when another channel fails: a change that was made must still be announced.
        await Parallel.ForEachAsync(channels, s_channelsAtOnce, async (channel, _) =>
        {
            foreach (var changes in channel.Chunk(SeatChange.MostAtOnce))
            {
                await _writer.AnnounceAsync(channel.Key, changes.Zip(await _members.ChangeAsync(node, channel.Key, changes)));
            }
        });
    }
}
