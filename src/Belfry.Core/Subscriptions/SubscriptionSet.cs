using Belfry.Channels;

namespace Belfry.Subscriptions;

/// <summary>A session's subscriptions by pattern. Most sessions have one, which then needs no dictionary. Not thread-safe.</summary>
internal struct SubscriptionSet
{
    private Subscription? _only;
    private Dictionary<string, Subscription>? _many;

    public readonly int Count => _many?.Count ?? (_only is null ? 0 : 1);

    public readonly Subscription[] ToArray() => _many?.Values.ToArray() ?? (_only is null ? [] : [_only]);

    public readonly Subscription? Find(ReadOnlySpan<char> pattern) =>
        _many is null ? (_only is not null && pattern.SequenceEqual(_only.Pattern) ? _only : null)
        : _many.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(pattern, out var found) ? found
        : null;

    public void Put(Subscription subscription)
    {
        if (_many is null && (_only is null || _only.Pattern == subscription.Pattern))
        {
            _only = subscription;
            return;
        }

        _many ??= new(StringComparer.Ordinal) { [_only!.Pattern] = _only };
        (_many[subscription.Pattern], _only) = (subscription, null);
    }

    public void Remove(string pattern)
    {
        _many?.Remove(pattern);
        _many = _many?.Count > 0 ? _many : null;
        _only = _only?.Pattern == pattern ? null : _only;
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
}
