namespace Belfry.Sessions;

/// <summary>A session's subscriptions by pattern. Most sessions have one, which then needs no dictionary. Not thread-safe.</summary>
internal struct SubscriptionSet
{
    private Subscription? _only;
    private Dictionary<string, Subscription>? _many;
    private int _replaying;

    // Never cleared: a message routed here through a guarded wildcard may still be in the lane after that has gone.
    private bool _selective;

    /// <summary>Whether a plain delivery that was routed to them needs no closer look.</summary>
    public readonly bool TakeAllPlain => !_selective && _replaying == 0;

    public readonly Subscription[] ToArray() => _many?.Values.ToArray() ?? (_only is null ? [] : [_only]);

    public readonly Subscription? Find(ReadOnlySpan<char> pattern)
    {
        if (_many is null)
        {
            return _only is not null && pattern.SequenceEqual(_only.Pattern) ? _only : null;
        }

        return _many.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(pattern, out var found) ? found : null;
    }

    /// <summary>The subscription whose replay this is, unless it has gone live, ended or been resumed anew.</summary>
    public readonly Subscription? Replaying(ReplayMark mark) => Find(mark.Subscription) is { Held: not null } found && found.Mark == mark ? found : null;

    public readonly bool HasRoomFor(Subscription[] more, int most)
    {
        var room = most - (_many?.Count ?? (_only is null ? 0 : 1));
        var self = this;
        return more.Length <= room || more.Select(one => one.Pattern).Distinct().Count(pattern => self.Find(pattern) is null) <= room;
    }

    /// <returns>False if it replaces one for the same pattern.</returns>
    public bool Put(Subscription subscription)
    {
        var old = Find(subscription.Pattern);
        subscription.Member = old?.Member;
        _selective |= subscription.IsSelective;
        if (subscription.Held is null)
        {
            // Faye clients repeat a subscribe for each listener, which must not cut a replay short.
            (subscription.Held, subscription.Mark) = (old?.Held, old?.Mark);
        }
        else
        {
            AbandonReplay(old, voidsReplay: true);
            _replaying++;
        }

        if (_many is null && (_only is null || _only == old))
        {
            _only = subscription;
            return old is null;
        }

        _many ??= new(StringComparer.Ordinal) { [_only!.Pattern] = _only };
        _many[subscription.Pattern] = subscription;
        _only = null;
        return old is null;
    }

    /// <summary>Gives the subscription, if there was one.</summary>
    public Subscription? Remove(string pattern, bool voidsReplay)
    {
        var removed = Find(pattern);
        _many?.Remove(pattern);
        _many = _many?.Count > 0 ? _many : null;
        _only = _only == removed ? null : _only;
        AbandonReplay(removed, voidsReplay);
        return removed;
    }

    public void GoLive(Subscription subscription)
    {
        subscription.Held = null;
        _replaying--;
    }

    /// <summary>Adds, once each, those that cover any of a channel's names.</summary>
    public readonly void MatchAny(string[] names, List<Subscription> matches)
    {
        foreach (var name in names)
        {
            Match(name, matches);
        }

        for (var i = matches.Count - 1; i > 0; i--)
        {
            if (matches.IndexOf(matches[i]) < i)
            {
                matches.RemoveAt(i);
            }
        }
    }

    /// <summary>Adds those that cover the channel, by looking up the few patterns that could.</summary>
    public readonly void Match(string channel, List<Subscription> matches)
    {
        if (_many is null)
        {
            Add(_only is not null && ChannelName.Matches(_only.Pattern, channel) ? _only : null);
            return;
        }

        Add(Find(channel));
        var pattern = channel.Length <= 256 ? stackalloc char[258] : new char[channel.Length + 2];
        channel.CopyTo(pattern);
        var last = channel.LastIndexOf('/');
        for (var slash = last; slash >= 0; slash = slash == 0 ? -1 : channel.LastIndexOf('/', slash - 1))
        {
            "**".CopyTo(pattern[(slash + 1)..]);
            Add(Find(pattern[..(slash + 3)]));
            Add(slash == last ? Find(pattern[..(slash + 2)]) : null);
        }

        void Add(Subscription? subscription)
        {
            if (subscription is not null)
            {
                matches.Add(subscription);
            }
        }
    }

    private void AbandonReplay(Subscription? subscription, bool voidsReplay)
    {
        subscription?.Mark?.IsVoid = voidsReplay;
        _replaying -= subscription?.Held is null ? 0 : 1;
    }
}
