using Belfry.Engines;

namespace Belfry.Redis;

/// <summary>
/// Remembers what this node's presence watchers have been told, by lists and by joins and leaves. When changes may have
/// been lost for good, it compares that with Redis and sends them the difference, which every kind of client understands.
/// </summary>
internal sealed class WatchedMembers(RedisMembers members, Leases leases, PubSubReader pubSub, IDispatcher dispatcher) : IMemberStore
{
    // After a loss of data the nodes list their members again within a lease. Comparing sooner would have them all leave and join.
    private const int QuietMs = 2000;
    private const int ChannelsAtOnce = 128;

    private readonly Dictionary<string, Told> _channels = new(StringComparer.Ordinal);
    private long _doubtedAt;

    public ValueTask<MemberChange[]> ChangeAsync(string channel, PresenceUpdate[] changes) => members.ChangeAsync(channel, changes);

    public async ValueTask<IReadOnlyList<Member>> ListAsync(string channel)
    {
        // A watcher subscribes before it is given the list. The entry comes first too, or it would miss a change in between.
        Told? told = null;
        if (dispatcher.HasSubscribers(channel))
        {
            lock (_channels)
            {
                told = _channels.GetValueOrDefault(channel) ?? (_channels[channel] = new Told());
            }
        }

        var listed = await members.ListAsync(channel);
        lock (_channels)
        {
            told?.NoteList(listed);
        }

        return listed;
    }

    /// <summary>A join or a leave is being dispatched.</summary>
    public void Note(Message change)
    {
        lock (_channels)
        {
            _channels.GetValueOrDefault(change.Channel)?.NoteChange(new Member(change.Data), change.Kind == MessageKind.Join);
        }
    }

    /// <summary>Joins or leaves may have been lost.</summary>
    public void Doubt() => Volatile.Write(ref _doubtedAt, Environment.TickCount64);

    /// <summary>Sets the watchers right, if there is a doubt and the cluster has had time to recover.</summary>
    public async Task RepairAsync()
    {
        var doubtedAt = Volatile.Read(ref _doubtedAt);
        if (doubtedAt == 0 || Environment.TickCount64 - doubtedAt < QuietMs || leases.IsRecovering)
        {
            return;
        }

        foreach (var channels in Channels().Chunk(ChannelsAtOnce))
        {
            // In the pub/sub reader's turn, so that a change made after the list is also dispatched after it.
            await pubSub.RunAsync(async () =>
            {
                var lists = await Task.WhenAll(channels.Select(channel => members.ListAsync(channel).AsTask()));
                await dispatcher.DispatchAll([.. channels.Zip(lists, Corrections).SelectMany(changes => changes)]);
            });
        }

        Interlocked.CompareExchange(ref _doubtedAt, 0, doubtedAt);
    }

    public void ForgetUnwatched()
    {
        foreach (var channel in Channels())
        {
            lock (_channels)
            {
                _ = dispatcher.HasSubscribers(channel) || _channels.Remove(channel);
            }
        }
    }

    private string[] Channels()
    {
        lock (_channels)
        {
            return [.. _channels.Keys];
        }
    }

    private List<Message> Corrections(string channel, IReadOnlyList<Member> present)
    {
        lock (_channels)
        {
            return [.. (_channels.GetValueOrDefault(channel)?.Correct(present) ?? [])
                .Select(change => new Message(channel, change.Member.Json) { Kind = change.IsPresent ? MessageKind.Join : MessageKind.Leave })];
        }
    }

    /// <summary>Watchers that were given their lists at different times may differ.</summary>
    private sealed class Told
    {
        private readonly Dictionary<string, Member> _toSome = new(StringComparer.Ordinal);
        private HashSet<string>? _toAll;

        public void NoteList(IReadOnlyList<Member> listed)
        {
            var users = listed.Select(member => member.User).ToHashSet();
            (_toAll ??= users).IntersectWith(users);
            foreach (var member in listed)
            {
                _toSome[member.User] = member;
            }
        }

        public void NoteChange(Member member, bool hasJoined)
        {
            if (hasJoined)
            {
                _toSome[member.User] = member;
                _toAll?.Add(member.User);
                return;
            }

            _toSome.Remove(member.User);
            _toAll?.Remove(member.User);
        }

        public List<PresenceUpdate> Correct(IReadOnlyList<Member> present)
        {
            var users = present.Select(member => member.User).ToHashSet();
            List<PresenceUpdate> changes =
            [
                .. _toSome.Values.Where(member => !users.Contains(member.User)).Select(member => new PresenceUpdate(member, IsPresent: false)),
                .. present.Where(member => _toAll?.Contains(member.User) == false).Select(member => new PresenceUpdate(member, IsPresent: true)),
            ];
            changes.ForEach(change => NoteChange(change.Member, change.IsPresent));
            return changes.FindAll(change => !change.Member.IsAnybody);
        }
    }
}
