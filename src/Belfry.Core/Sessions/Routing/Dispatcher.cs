using System.Runtime.InteropServices;
using Belfry.Engines;
using Belfry.Telemetry;

namespace Belfry.Sessions;

/// <summary>Hands a message to this node's subscribers: once to each lane, not once to each session.</summary>
internal sealed class Dispatcher(SubscriptionIndex index, RuleSet rules, Totals totals) : IDispatcher
{
    [ThreadStatic]
    private static List<Route>? t_spareRoutes;

    private readonly UserSpellings _spellings = rules.Spellings;

    public IEnumerable<string> Sources => index.List().SelectMany(topic => _spellings.Sources(topic.Pattern));

    public bool HasUsers => index.HasUsers;

    public bool HasSubscribers(string channel) => _spellings.All(channel).Any(name => index.SubscribersOf(name).Length > 0);

    public ValueTask Dispatch(Message message) => HandOver(message, null) is { } caughtUp ? new ValueTask(caughtUp) : default;

    // Each lane gets its share in one post, so that it cannot wake at the first and spend a send to each subscriber on that one alone.
    public Task DispatchAll(ReadOnlySpan<Message> messages)
    {
        Dictionary<Lane, List<(Message, Session[])>> shares = [];
        foreach (var message in messages)
        {
            HandOver(message, shares);
        }

        return Task.WhenAll(shares.Select(share => share.Key.Post(CollectionsMarshal.AsSpan(share.Value)) ?? Task.CompletedTask));
    }

    // With shares, what is for a lane is added to them instead of being posted.
    private Task? HandOver(Message message, Dictionary<Lane, List<(Message, Session[])>>? shares)
    {
        // Taken, not borrowed: ending a slow session in the loop below may publish on this same thread.
        var routes = t_spareRoutes ?? [];
        t_spareRoutes = null;
        message = Match(message, routes);

        Task? caughtUp = null;
        foreach (var route in routes)
        {
            foreach (var (lane, sessions) in route.Groups)
            {
                if (lane is null)
                {
                    Lane.FanOut(sessions, message, totals);
                }
                else if (shares is not null)
                {
                    (CollectionsMarshal.GetValueRefOrAddDefault(shares, lane, out _) ??= []).Add((message, sessions));
                }
                else if (lane.Post((message, sessions)) is { } room)
                {
                    caughtUp = caughtUp is null ? room : Task.WhenAll(caughtUp, room);
                }
            }
        }

        routes.Clear();
        t_spareRoutes = routes;
        return caughtUp;
    }

    /// <summary>Adds the message's routes, and gives what to send along them.</summary>
    private Message Match(Message message, List<Route> routes)
    {
        var user = message.Audience?.User;
        if (_spellings.Several(message.Channel) is not { } names)
        {
            index.Match(user is null ? message.Channel : SubscriptionIndex.KeyOfUser(user), routes);
            return message;
        }

        // A node of the first release sends a name as it was published, and counts it in that name's namespace.
        if (message.Channel != names[0])
        {
            var isCountedElsewhere = !ChannelName.NamespaceOf(message.Channel).SequenceEqual(ChannelName.NamespaceOf(names[0]));
            message = message.With(names[0], message.Data);
            message.Position = isCountedElsewhere ? null : message.Position;
        }

        var needsCopies = index.MatchAny(user is null ? names : [SubscriptionIndex.KeyOfUser(user)], routes) || user is not null;
        return needsCopies ? new SpelledCopies(message, names).Canonical : message;
    }

    public async Task TellGapAsync(Func<string, bool> isAffected, Position? goOnFrom)
    {
        foreach (var pattern in index.List().Select(topic => topic.Pattern).Where(pattern => _spellings.Sources(pattern).Any(isAffected)))
        {
            var sessions = index.SubscribersOf(pattern);
            await Task.WhenAll(sessions.Select(session => session.Lane).Distinct().Select(lane => lane?.SettleAsync() ?? Task.CompletedTask));
            Array.ForEach(sessions, session => session.Replays.TellGap(pattern, pattern is "/*" or "/**" ? null : goOnFrom));
        }
    }
}
