using System.Collections.Concurrent;
using Belfry.Engines;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>Members over all nodes. Each node also lists its own memberships, so that a survivor can end them.</summary>
internal sealed class RedisMembers(RedisLink link, RedisKeys keys, Leases leases, CatchUpGate gate) : IMemberStore
{
    private static readonly string s_script = RedisLink.Script("members");

    // A change that failed may have been made all the same. Its retry carries the same token, and so learns the outcome.
    private readonly ConcurrentDictionary<(string Node, string Membership, bool IsPresent), string> _unsettled = new();

    // This node's memberships, so that a member's leave is announced even if Redis has lost the membership meanwhile.
    private readonly ConcurrentDictionary<string, bool> _held = new(StringComparer.Ordinal);

    public ValueTask<MemberChange[]> ChangeAsync(string channel, PresenceUpdate[] changes) => ChangeAsync(leases.Self, channel, changes);

    public async ValueTask<MemberChange[]> ChangeAsync(string node, string channel, PresenceUpdate[] changes)
    {
        var memberships = Array.ConvertAll(changes, change => (Name: MembershipName(channel, change.Member), change.Member, change.IsPresent));

        // Listed first and unlisted last, so that a crash between the steps leaves no membership that nobody knows of.
        if (memberships.Where(membership => membership.IsPresent).Select(membership => new HashEntry(membership.Name, membership.Member.Json)).ToArray() is [_, ..] taken)
        {
            await link.RunAsync(async redis =>
            {
                await redis.HashSetAsync(keys.MembersOf(node), taken);
                return true;
            });
        }

        List<RedisValue> arguments = [node];
        foreach (var (name, member, isPresent) in memberships)
        {
            var token = _unsettled.GetOrAdd((node, name, isPresent), _ => Position.NewEpoch());
            var whose = node != leases.Self ? "dead" : _held.ContainsKey(name) ? "held" : "";
            arguments.AddRange(Field(member), isPresent ? member.Json : [], token, whose);
        }

        var outcomes = (int[])(await link.RunAsync(s_script, keys.Members(channel), [.. arguments]))!;
        if (memberships.Where(membership => !membership.IsPresent).Select(membership => (RedisValue)membership.Name).ToArray() is [_, ..] emptied)
        {
            await link.RunAsync(redis => redis.HashDeleteAsync(keys.MembersOf(node), emptied));
        }

        foreach (var (name, _, isPresent) in memberships)
        {
            _unsettled.TryRemove((node, name, isPresent), out _);
            if (node == leases.Self)
            {
                _ = isPresent ? _held.TryAdd(name, true) : _held.TryRemove(name, out _);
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

    public async Task<List<(string Channel, Member Member)>> MembersOfAsync(string node) =>
    [
        .. (await link.RunAsync(redis => redis.HashGetAllAsync(keys.MembersOf(node), RedisLink.AtMaster)))
            .Select(membership => (membership.Name.ToString().Split('\n', 2)[0], new Member(membership.Value!))),
    ];

    private static string MembershipName(string channel, Member member) => $"{channel}\n{Field(member)}";

    // Escaped, so that no id can name another of the script's keys.
    private static string Field(Member member) => "u" + ChannelName.SegmentFor(member.User);
}
