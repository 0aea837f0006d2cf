using Belfry.Control;
using Belfry.Sessions;

namespace Belfry.Server.WebConsole;

/// <summary>A line of the list of connections. It names only the first few of its subscriptions, and sorts by its key.</summary>
internal sealed record ConnectionRow(
    string Key, string Id, string Node, string? User, string Door, string? Transport, string? Address, DateTimeOffset OpenedAt,
    string[] Channels, int ChannelCount);

/// <summary>One node's part of a page, and how many of its connections match in all.</summary>
internal sealed record ConnectionShare(ConnectionRow[] Rows, int Matches);

/// <summary>Asks for a page of connections, the newest first.</summary>
/// <param name="Text">Part of an id, node, user, door, transport, address or subscription, in any letter case.</param>
/// <param name="Filter">What must match exactly.</param>
/// <param name="Page">Which of them.</param>
internal sealed record ConnectionSearch(string Text, SessionFilter Filter, PageRequest Page)
{
    private const int ChannelsShown = 5;

    public ConnectionShare RunOn(SessionRegistry sessions, string node)
    {
        var matches = Filter.On(sessions)
            .Where(session => Fits(node) || Fits(session))
            .Select(session => (Key: KeyOf(session), Session: session))
            .ToList();
        return new([.. Page.Cut(matches, match => match.Key).Select(match => Describe(match.Key, match.Session, node))], matches.Count);
    }

    private static string KeyOf(Session session) => $"{long.MaxValue - session.OpenedAt.UtcTicks:x16}{session.PublicId}";

    private bool Fits(string? text) => text?.Contains(Text, StringComparison.OrdinalIgnoreCase) == true;

    private bool Fits(Session session) =>
        Fits(session.UserId) || Fits(session.Door) || Fits(session.Handler.Transport) || Fits(session.PublicId)
        || Fits(session.Caller.Address?.ToString()) || session.Subscriptions().Any(subscription => Fits(subscription.Pattern));

    private ConnectionRow Describe(string key, Session session, string node)
    {
        var patterns = session.Subscriptions().Select(subscription => subscription.Pattern).ToList();

        // Those that it was found by come first.
        var shown = patterns.OrderBy(pattern => pattern != Filter.Channel).ThenBy(pattern => !Fits(pattern))
            .ThenBy(pattern => pattern, StringComparer.Ordinal).Take(ChannelsShown);
        return new(
            key, session.PublicId, node, session.UserId, session.Door, session.Handler.Transport, session.Caller.Address?.ToString(),
            session.OpenedAt, [.. shown], patterns.Count);
    }
}
