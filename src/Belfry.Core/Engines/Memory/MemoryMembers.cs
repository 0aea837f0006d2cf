namespace Belfry.Engines;

/// <summary>The members of a single node.</summary>
internal sealed class MemoryMembers : IMemberStore
{
    private readonly Dictionary<string, SortedDictionary<string, Member>> _channels = new(StringComparer.Ordinal);

    public ValueTask<MemberChange[]> ChangeAsync(string channel, PresenceUpdate[] changes)
    {
        lock (_channels)
        {
            return new(Array.ConvertAll(changes, change => change.IsPresent ? Add(channel, change.Member) : Remove(channel, change.Member)));
        }
    }

    public ValueTask<IReadOnlyList<Member>> ListAsync(string channel)
    {
        lock (_channels)
        {
            return new(_channels.GetValueOrDefault(channel)?.Values.ToArray() ?? []);
        }
    }

    private MemberChange Add(string channel, Member member)
    {
        var members = _channels.TryGetValue(channel, out var known) ? known : _channels[channel] = new(StringComparer.Ordinal);
        var added = members.TryAdd(member.User, member);
        return new MemberChange(added, added && members.Count == 1);
    }

    private MemberChange Remove(string channel, Member member)
    {
        var removed = _channels.TryGetValue(channel, out var members) && members.Remove(member.User);
        return new MemberChange(removed, members is { Count: 0 } && _channels.Remove(channel));
    }
}
