namespace Belfry.Engines;

/// <summary>The members of a single node.</summary>
internal sealed class MemoryMembers : IMemberStore
{
    private readonly Dictionary<string, SortedDictionary<string, Member>> _channels = new(StringComparer.Ordinal);

    public ValueTask<MemberChange> SeatAsync(string channel, Member member)
    {
        lock (_channels)
        {
            var members = _channels.TryGetValue(channel, out var known) ? known : _channels[channel] = new(StringComparer.Ordinal);
            var added = members.TryAdd(member.User, member);
            return new(new MemberChange(added, added && members.Count == 1));
        }
    }

    public ValueTask<MemberChange> UnseatAsync(string channel, Member member)
    {
        lock (_channels)
        {
            var removed = _channels.TryGetValue(channel, out var members) && members.Remove(member.User);
            return new(new MemberChange(removed, members is { Count: 0 } && _channels.Remove(channel)));
        }
    }

    public ValueTask<IReadOnlyList<Member>> ListAsync(string channel)
    {
        lock (_channels)
        {
            return new(_channels.GetValueOrDefault(channel)?.Values.ToArray() ?? []);
        }
    }
}
