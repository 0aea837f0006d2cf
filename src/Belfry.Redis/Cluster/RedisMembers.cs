using System.Collections.Concurrent;
using Belfry.Engines;
using Belfry.History;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>Members over all nodes. Each node also lists its own seats, so that a survivor can empty them.</summary>
internal sealed class RedisMembers(RedisLink link, RedisKeys keys, Leases leases, CatchUpGate gate) : IMemberStore
{
    private static readonly string s_script = RedisLink.Script("seat");

    // A change that failed may have been made all the same. Its retry carries the same token, and so learns the outcome.
    private readonly ConcurrentDictionary<(string Node, string Seat, bool IsSeated), string> _unsettled = new();

    // This node's seats, so that a member's leave is announced even if Redis has lost the seat meanwhile.
    private readonly ConcurrentDictionary<string, bool> _held = new(StringComparer.Ordinal);

    public ValueTask<MemberChange[]> ChangeAsync(string channel, SeatChange[] changes) => ChangeAsync(leases.Self, channel, changes);

    public async ValueTask<MemberChange[]> ChangeAsync(string node, string channel, SeatChange[] changes)
    {
        var seats = Array.ConvertAll(changes, change => (Name: SeatName(channel, change.Member), change.Member, change.IsSeated));

        // Listed first and unlisted last, so that a crash between the steps leaves no seat that nobody knows of.
        if (seats.Where(seat => seat.IsSeated).Select(seat => new HashEntry(seat.Name, seat.Member.Json)).ToArray() is [_, ..] taken)
        {
            await link.RunAsync(async redis =>
            {
                await redis.HashSetAsync(keys.SeatsOf(node), taken);
                return true;
            });
        }

        List<RedisValue> arguments = [node];
        foreach (var (name, member, isSeated) in seats)
        {
            var token = _unsettled.GetOrAdd((node, name, isSeated), _ => Position.NewEpoch());
            var whose = node != leases.Self ? "dead" : _held.ContainsKey(name) ? "held" : "";
            arguments.AddRange(Field(member), isSeated ? member.Json : [], token, whose);
        }

        var outcomes = (int[])(await link.RunAsync(s_script, keys.Members(channel), [.. arguments]))!;
        if (seats.Where(seat => !seat.IsSeated).Select(seat => (RedisValue)seat.Name).ToArray() is [_, ..] emptied)
        {
            await link.RunAsync(redis => redis.HashDeleteAsync(keys.SeatsOf(node), emptied));
        }

        foreach (var (name, _, isSeated) in seats)
        {
            _unsettled.TryRemove((node, name, isSeated), out _);
            if (node == leases.Self)
            {
                _ = isSeated ? _held.TryAdd(name, true) : _held.TryRemove(name, out _);
            }
        }

        return Array.ConvertAll(outcomes, outcome => new MemberChange(outcome > 0, outcome > 1));
    }

    public async ValueTask<IReadOnlyList<Member>> ListAsync(string channel)
    {
        var members = await link.RunAsync(redis => redis.HashValuesAsync(keys.Members(channel), RedisLink.AtMaster));
        await gate.PassAsync();
        return [.. members.Select(json => new Member(json!)).OrderBy(member => member.User, StringComparer.Ordinal)];
    }

    public async Task<List<(string Channel, Member Member)>> SeatsOfAsync(string node) =>
    [
        .. (await link.RunAsync(redis => redis.HashGetAllAsync(keys.SeatsOf(node), RedisLink.AtMaster)))
            .Select(seat => (seat.Name.ToString().Split('\n', 2)[0], new Member(seat.Value!))),
    ];

    private static string SeatName(string channel, Member member) => $"{channel}\n{Field(member)}";

    // Escaped, so that no id can name another of the script's keys.
    private static string Field(Member member) => "u" + Channels.ChannelName.SegmentFor(member.User);
}
