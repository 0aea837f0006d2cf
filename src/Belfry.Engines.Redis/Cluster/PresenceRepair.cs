using Belfry.Engines;
using Belfry.Presence;

namespace Belfry.Redis;

/// <summary>Keeps presence true when a node dies, and when Redis has lost or brought back some of what it held.</summary>
internal sealed class PresenceRepair : IBrokerService
{
    private static readonly ParallelOptions s_channelsAtOnce = new() { MaxDegreeOfParallelism = 64 };

    private readonly PresenceWriter _writer;
    private readonly RedisMembers _members;

    public PresenceRepair(PresenceTracker presence, PresenceWriter writer, RedisMembers members, Leases leases)
    {
        (_writer, _members) = (writer, members);
        leases.OnNodeGone.Push(RemoveMembersOfAsync);
        leases.OnRejoin.Enqueue(() =>
        {
            presence.Reconcile(() => members.MembersOfAsync(leases.Self));
            return Task.CompletedTask;
        });
    }

    // A user who has come back has a membership on another node by now, so for them this changes nothing.
    private async Task RemoveMembersOfAsync(string node)
    {
        var channels = (await _members.MembersOfAsync(node)).GroupBy(membership => membership.Channel, membership => new PresenceUpdate(membership.Member, IsPresent: false));

        // Not cancelled when another channel fails: a change that was made must still be announced.
        await Parallel.ForEachAsync(channels, s_channelsAtOnce, async (channel, _) =>
        {
            foreach (var changes in channel.Chunk(PresenceUpdate.MostAtOnce))
            {
                await _writer.AnnounceAsync(channel.Key, changes.Zip(await _members.ChangeAsync(node, channel.Key, changes)));
            }
        });
    }
}
