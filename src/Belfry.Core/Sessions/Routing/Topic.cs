namespace Belfry.Sessions;

/// <summary>The sessions subscribed to one name or pattern. Changed only under its index's lock.</summary>
internal sealed class Topic
{
    // Most topics have one subscriber, and a set would cost more than all the rest of the topic.
    private Session? _one;
    private HashSet<Session>? _others;
    private volatile Route? _route;

    /// <summary>The last snapshot, or null if the subscribers have changed since.</summary>
    public Route? Route { get => _route; set => _route = value; }

    public int Count => (_one is null ? 0 : 1) + (_others?.Count ?? 0);

    public IEnumerable<Session> Sessions => _one is null ? _others ?? [] : _others?.Prepend(_one) ?? [_one];

    public bool Contains(Session session) => _one == session || _others?.Contains(session) == true;

    public void Add(Session session)
    {
        Route = null;
        if (_one is null)
        {
            _one = session;
        }
        else
        {
            (_others ??= []).Add(session);
        }
    }

    public void Remove(Session session)
    {
        Route = null;
        if (_one == session)
        {
            _one = null;
        }
        else
        {
            _others?.Remove(session);
        }
    }
}

/// <summary>
/// A snapshot of a topic's sessions, grouped by lane, without those that a broader matching pattern already reaches.
/// </summary>
/// <param name="Version">Unique among the routes of an index.</param>
/// <param name="BroaderVersion">The version of the next broader route when this one was made, or zero if there was none.</param>
/// <param name="Groups">The sessions of each lane.</param>
internal sealed record Route(long Version, long BroaderVersion, (Lane? Lane, Session[] Sessions)[] Groups);
