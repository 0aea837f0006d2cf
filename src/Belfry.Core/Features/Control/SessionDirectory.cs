using Belfry.Authorizing;
using Belfry.Engines;
using Belfry.Sessions;

namespace Belfry.Control;

/// <summary>A user's id, and whether their token gave it as a JSON number.</summary>
internal sealed record UserEntry(string Id, bool IsNumber);

internal sealed record ChannelEntry(string Channel, int Subscribers);

/// <summary>A session as backends see it. Its id is the public one, which is no credential.</summary>
internal sealed record ConnectionEntry(
    string Id, string Node, UserEntry? User, string Door, string? Address, DateTimeOffset OpenedAt, DateTimeOffset? ExpiresAt,
    string[] Subscriptions);

/// <summary>Part of a list, and the key to go on after if there is more.</summary>
internal sealed record Page<T>(IReadOnlyList<T> Entries, string? Next);

/// <summary>
/// Asks for the first entries whose keys sort after this one. That cursor means the same on every node, and entries that
/// come or go between pages move no others.
/// </summary>
internal sealed record PageRequest(string? After, int Limit)
{
    /// <summary>One node's share. It has one entry too many, which shows that there is more.</summary>
    public IEnumerable<T> Cut<T>(IEnumerable<T> entries, Func<T, string> key) =>
        entries.Where(entry => string.CompareOrdinal(key(entry), After) > 0).OrderBy(key, StringComparer.Ordinal).Take(Limit + 1);

    public Page<T> Merge<T>(IEnumerable<T> shares, Func<T, string> key) =>
        Cut(shares, key).ToList() is var entries && entries.Count > Limit ? new(entries[..Limit], key(entries[Limit - 1])) : new(entries, null);
}

/// <summary>Finds out who is connected and to what, over all nodes.</summary>
internal sealed class SessionDirectory : IBrokerService
{
    private readonly StandingSubscriptions _standing;
    private readonly NodeRequest<SessionFilter, string[]> _subscriptions;
    private readonly NodeRequest<SessionFilter, UserEntry[]> _users;
    private readonly NodeRequest<ChannelQuery, ChannelEntry[]> _channels;
    private readonly NodeRequest<ConnectionQuery, ConnectionEntry[]> _connections;

    public SessionDirectory(SessionRegistry sessions, IEngine engine, StandingSubscriptions standing)
    {
        var nodes = engine.Nodes;
        _standing = standing;
        _subscriptions = new(nodes, "control.subscriptions", filter => filter.On(sessions).SelectMany(PatternsOf).Distinct().ToArray());
        _users = new(nodes, "control.users", filter => filter.On(sessions).Select(UserOf).OfType<UserEntry>().Distinct().ToArray());
        _channels = new(nodes, "control.channels", query => query.Page
            .Cut(sessions.Channels(name => name.StartsWith(query.Prefix, StringComparison.Ordinal)), topic => topic.Pattern)
            .Select(topic => new ChannelEntry(topic.Pattern, topic.Sessions))
            .ToArray());
        _connections = new(nodes, "control.connections", query => query.Page
            .Cut(query.Filter.On(sessions), session => session.PublicId)
            .Select(session => Describe(session, nodes.Self))
            .ToArray());
    }

    /// <summary>What the user's sessions subscribe to, and what their next one will be given.</summary>
    public async Task<IEnumerable<string>> SubscriptionsOfAsync(string userId) =>
        (await _subscriptions.AskAsync(new(userId))).SelectMany(share => share).Union(await _standing.ListAsync(userId))
            .Order(StringComparer.Ordinal);

    public async Task<IEnumerable<UserEntry>> UsersAsync(SessionFilter filter) =>
        (await _users.AskAsync(filter)).SelectMany(share => share).DistinctBy(user => user.Id).OrderBy(user => user.Id, StringComparer.Ordinal);

    public async Task<Page<ChannelEntry>> ChannelsAsync(string prefix, PageRequest page) =>
        MergeChannels(await _channels.AskAsync(new(prefix, page)), page);

    /// <summary>One page from the nodes' shares, with each channel's subscribers added up.</summary>
    public static Page<ChannelEntry> MergeChannels(IEnumerable<ChannelEntry[]> shares, PageRequest page) => page.Merge(
        shares.SelectMany(share => share)
            .GroupBy(entry => entry.Channel, (channel, entries) => new ChannelEntry(channel, entries.Sum(entry => entry.Subscribers))),
        entry => entry.Channel);

    public async Task<Page<ConnectionEntry>> ConnectionsAsync(SessionFilter filter, PageRequest page) =>
        page.Merge((await _connections.AskAsync(new(filter, page))).SelectMany(share => share), entry => entry.Id);

    private static IEnumerable<string> PatternsOf(Session session) => session.Subscriptions().Select(subscription => subscription.Pattern);

    private static UserEntry? UserOf(Session session) =>
        session.Identity is { UserId: { } id } identity ? new(id, identity.UserIdIsNumber) : null;

    private static ConnectionEntry Describe(Session session, string node) => new(
        session.PublicId, node, UserOf(session), session.Door, session.Caller.Address?.ToString(), session.OpenedAt, session.Identity?.ExpiresAt,
        [.. PatternsOf(session).Order(StringComparer.Ordinal)]);

    private sealed record ChannelQuery(string Prefix, PageRequest Page);

    private sealed record ConnectionQuery(SessionFilter Filter, PageRequest Page);
}
