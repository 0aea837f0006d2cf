using Belfry.Messages;
using Belfry.Presence;

namespace Belfry.Redis;

/// <summary>Keeps presence true when a node dies, and when Redis has lost or brought back some of what it held.</summary>
internal sealed class SeatRepair : IBrokerService
{
    private readonly Seats _seats;
    private readonly RedisMembers _members;

    public SeatRepair(Seats seats, RedisMembers members, Leases leases)
    {
        (_seats, _members) = (seats, members);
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
        foreach (var (channel, member) in await _members.SeatsOfAsync(node))
        {
            await _seats.AnnounceAsync(MessageKind.Leave, channel, member, await _members.UnseatAsync(node, channel, member));
        }
    }
}
