using System.Collections.Concurrent;

namespace Belfry.Sessions;

/// <summary>
/// Finds who hears a channel. Wildcards are a whole last segment, so the patterns that can match are known from the
/// name alone: one look-up per segment, however many channels exist. Subscribing only discards a topic's snapshot, and
/// the next publish, which visits every subscriber anyway, rebuilds it.
/// </summary>
internal sealed class SubscriptionIndex
{
    private readonly Lock _gate = new();
    private readonly ConcurrentDictionary<string, Topic> _names = new(StringComparer.Ordinal);

    // Keyed by what precedes the stars: "/a/" for "/a/*" and "/a/**".
    private readonly ConcurrentDictionary<string, Topic> _children = new(StringComparer.Ordinal);
    private readonly ConcurrentDictionary<string, Topic> _descendants = new(StringComparer.Ordinal);
    private readonly List<Topic> _matched = [];
    private volatile int _patternSubscriptions;
    private volatile int _patternsEverAdded;
    private long _lastVersion;

    /// <summary>Whether some session is kept under a user's key.</summary>
    public bool HasUsers => _names.Any(topic => !topic.Key.StartsWith('/'));

    /// <summary>How many names and patterns have subscribers.</summary>
    public int PatternCount { get; private set; }

    public int SubscriptionCount { get; private set; }

    /// <summary>The caller makes sure that a session is added to a pattern once, and removed only if it was added.</summary>
    public void Add(string pattern, Session session)
    {
        var (topics, key) = PlaceOf(pattern);
        lock (_gate)
        {
            _patternSubscriptions += topics == _names ? 0 : 1;
            _patternsEverAdded += topics == _names ? 0 : 1;
            var topic = topics.GetOrAdd(key, static _ => new Topic());
            topic.Add(session);
            Count(key, 1, isOnlyOne: topic.Count == 1);
        }
    }

    public void Remove(string pattern, Session session)
    {
        var (topics, key) = PlaceOf(pattern);
        lock (_gate)
        {
            var topic = topics[key];
            topic.Remove(session);
            Count(key, -1, isOnlyOne: topic.Count == 0);
            _patternSubscriptions -= topics == _names ? 0 : 1;
            if (topic.Count == 0)
            {
                topics.TryRemove(key, out _);
            }
        }
    }

    /// <summary>
    /// Moves a session to a lane under all of its patterns in one step. If a publisher found it there under one of them
    /// first, a later message on another channel could overtake the one that waits in the lane.
    /// </summary>
    public void Regroup(IEnumerable<string> patterns, Action takeLane)
    {
        lock (_gate)
        {
            takeLane();
            foreach (var (topics, key) in patterns.Select(PlaceOf))
            {
                topics.GetValueOrDefault(key)?.Route = null;
            }
        }
    }

    /// <summary>The key under which a user's sessions are kept. It has no slash, so it is no channel and no pattern matches it.</summary>
    public static string KeyOfUser(string userId) => "user " + ChannelName.SegmentFor(userId);

    /// <summary>The sessions that hear a channel, or that are kept under a user's key.</summary>
    public IEnumerable<Session> SessionsOf(string channel)
    {
        var routes = new List<Route>();
        Match(channel, routes);
        return routes.SelectMany(route => route.Groups).SelectMany(group => group.Sessions);
    }

    /// <summary>The sessions subscribed to this very name or pattern.</summary>
    public Session[] SubscribersOf(string pattern)
    {
        var (topics, key) = PlaceOf(pattern);
        lock (_gate)
        {
            return [.. topics.GetValueOrDefault(key)?.Sessions ?? []];
        }
    }

    /// <summary>Every name and pattern that has subscribers, with their number.</summary>
    public List<(string Pattern, int Sessions)> List()
    {
        lock (_gate)
        {
            return
            [
                .. _names.Where(topic => topic.Key.StartsWith('/')).Select(topic => (topic.Key, topic.Value.Count)),
                .. _children.Select(topic => (topic.Key + "*", topic.Value.Count)),
                .. _descendants.Select(topic => (topic.Key + "**", topic.Value.Count)),
            ];
        }
    }

    /// <summary>The same, with all the spellings of each under the canonical one, if any of them fits.</summary>
    public IEnumerable<(string Pattern, int Sessions)> List(UserSpellings spellings, Func<string, bool> fits) =>
        from topic in List()
        let names = spellings.All(topic.Pattern)
        where names.Any(fits)
        group topic by names[0] into same
        select (same.Key, same.Count() == 1 ? same.First().Sessions : same.SelectMany(one => SubscribersOf(one.Pattern)).Distinct().Count());

    /// <summary>Adds the routes for a channel. Between them they name each subscribed session exactly once.</summary>
    public void Match(string channel, List<Route> routes)
    {
        if (TryMatchWithoutLock(channel, routes))
        {
            return;
        }

        lock (_gate)
        {
            FindBroadestFirst(channel);
            TakeRoutes(routes);
        }
    }

    /// <summary>The same for a channel that has several names.</summary>
    /// <returns>Whether some subscription covers one of the later names and not the first.</returns>
    public bool MatchAny(string[] names, List<Route> routes)
    {
        lock (_gate)
        {
            FindBroadestFirst(names[0]);
            var ofFirst = _matched.Count;
            foreach (var name in names.AsSpan(1))
            {
                FindBroadestFirst(name);
            }

            for (var i = _matched.Count - 1; i >= ofFirst; i--)
            {
                if (_matched.IndexOf(_matched[i]) < i)
                {
                    _matched.RemoveAt(i);
                }
            }

            var hasOthers = _matched.Count > ofFirst;
            TakeRoutes(routes);
            return hasOthers;
        }
    }

    private void TakeRoutes(List<Route> routes)
    {
        for (var i = 0; i < _matched.Count; i++)
        {
            routes.Add(RouteOf(i, broaderVersion: i == 0 ? 0 : routes[^1].Version));
        }

        _matched.Clear();
    }

    // While nobody uses a pattern, publishers share no lock. The look-up counts only if there was no pattern before it
    // and none came during it, so that a session moving between a name and a pattern cannot be missed under both.
    private bool TryMatchWithoutLock(string channel, List<Route> routes)
    {
        var patternsBefore = _patternsEverAdded;
        if (_patternSubscriptions != 0)
        {
            return false;
        }

        if (!_names.TryGetValue(channel, out var named))
        {
            return _patternsEverAdded == patternsBefore;
        }

        if (named.Route is { BroaderVersion: 0 } route && _patternsEverAdded == patternsBefore)
        {
            routes.Add(route);
            return true;
        }

        return false;
    }

    // A user's key is no subscription.
    private void Count(string key, int change, bool isOnlyOne)
    {
        if (key.StartsWith('/'))
        {
            SubscriptionCount += change;
            PatternCount += isOnlyOne ? change : 0;
        }
    }

    private (ConcurrentDictionary<string, Topic> Topics, string Key) PlaceOf(string pattern) =>
        !ChannelName.IsPattern(pattern) ? (_names, pattern)
        : pattern.EndsWith("**", StringComparison.Ordinal) ? (_descendants, pattern[..^2])
        : (_children, pattern[..^1]);

    private void FindBroadestFirst(string channel)
    {
        var descendants = _descendants.GetAlternateLookup<ReadOnlySpan<char>>();
        var prefix = ReadOnlySpan<char>.Empty;
        for (var slash = channel.IndexOf('/'); slash >= 0; slash = channel.IndexOf('/', slash + 1))
        {
            prefix = channel.AsSpan(0, slash + 1);
            if (descendants.TryGetValue(prefix, out var ancestor))
            {
                _matched.Add(ancestor);
            }
        }

        if (_children.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(prefix, out var parent))
        {
            _matched.Add(parent);
        }

        if (_names.TryGetValue(channel, out var named))
        {
            _matched.Add(named);
        }
    }

    private Route RouteOf(int match, long broaderVersion)
    {
        var topic = _matched[match];
        return topic.Route is { } route && route.BroaderVersion == broaderVersion
            ? route
            : topic.Route = new Route(++_lastVersion, broaderVersion, GroupByLane(topic, _matched[..match]));
    }

    private static (Lane?, Session[])[] GroupByLane(Topic topic, List<Topic> broader) =>
    [
        .. topic.Sessions
            .Where(session => !broader.Exists(other => other.Contains(session)))
            .GroupBy(session => session.Lane)
            .Select(group => (group.Key, group.ToArray())),
    ];
}
