using System.Collections.Concurrent;
using Belfry.Engines;
using Belfry.History;

namespace Belfry.Redis;

/// <summary>Members over all nodes. Each node also lists its own seats, so that a survivor can empty them.</summary>
internal sealed class RedisMembers(RedisLink link, RedisKeys keys, Leases leases) : IMemberStore
{
    private static readonly string s_script = RedisLink.Script("seat");

    // A change that failed may have been made all the same. Its retry carries the same token, and so learns the outcome.
    private readonly ConcurrentDictionary<string, string> _unsettled = new(StringComparer.Ordinal);

    // This node's seats, so that a member's leave is announced even if Redis has lost the seat meanwhile.
    private readonly ConcurrentDictionary<string, bool> _held = new(StringComparer.Ordinal);

    public async ValueTask<MemberChange> SeatAsync(string channel, Member member)
    {
        // Listed first and unlisted last, so that a crash between the two steps leaves no seat that nobody knows of.
        await link.RunAsync(redis => redis.HashSetAsync(keys.SeatsOf(leases.Self), SeatName(channel, member), member.Json));
        return await ChangeAsync(leases.Self, channel, member, seat: true);
    }

    public ValueTask<MemberChange> UnseatAsync(string channel, Member member) => UnseatAsync(leases.Self, channel, member);

    public ValueTask<MemberChange> UnseatAsync(string node, string channel, Member member) => ChangeAsync(node, channel, member, seat: false);

    public async ValueTask<IReadOnlyList<Member>> ListAsync(string channel) =>
    [
        .. (await link.RunAsync(redis => redis.HashValuesAsync(keys.Members(channel), RedisLink.AtMaster)))
            .Select(json => new Member(json!))
            .OrderBy(member => member.User, StringComparer.Ordinal),
    ];

    public async Task<List<(string Channel, Member Member)>> SeatsOfAsync(string node) =>
    [
        .. (await link.RunAsync(redis => redis.HashGetAllAsync(keys.SeatsOf(node), RedisLink.AtMaster)))
            .Select(seat => (seat.Name.ToString().Split('\n', 2)[0], new Member(seat.Value!))),
    ];

    private static string SeatName(string channel, Member member) => $"{channel}\n{Field(member)}";

    // Escaped, so that no id can name another of the script's keys.
    private static string Field(Member member) => "u" + Channels.ChannelName.SegmentFor(member.User);

    private async ValueTask<MemberChange> ChangeAsync(string node, string channel, Member member, bool seat)
    {
        var name = $"{node} {seat} {SeatName(channel, member)}";
        var token = _unsettled.GetOrAdd(name, _ => Position.NewEpoch());
        var whose = node != leases.Self ? "dead" : _held.ContainsKey(SeatName(channel, member)) ? "held" : "";
        var change = (int)await link.RunAsync(s_script, keys.Members(channel), Field(member), node, seat ? member.Json : [], token, whose);
        if (!seat)
        {
            await link.RunAsync(redis => redis.HashDeleteAsync(keys.SeatsOf(node), SeatName(channel, member)));
        }

        if (node == leases.Self)
        {
            _ = seat ? _held.TryAdd(SeatName(channel, member), true) : _held.TryRemove(SeatName(channel, member), out _);
        }

        _unsettled.TryRemove(name, out _);
        return new MemberChange(change > 0, change > 1);
    }
}
