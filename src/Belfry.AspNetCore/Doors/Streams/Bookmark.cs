using Belfry.Subscribing;

namespace Belfry.Streams;

/// <summary>
/// Where a client with one subscription can resume, given what it has been sent. Subscriptions that the server adds bring
/// messages of other namespaces, or ahead of a replay, and those must not move it.
/// </summary>
internal sealed class Bookmark(Subscribed subscribed, string requested)
{
    public string Pattern { get; } = subscribed.Pattern ?? requested;

    /// <summary>Null on a channel without history.</summary>
    public Position? Position { get; private set; } = subscribed.Position;

    /// <summary>Whether the replay, if there was one, has caught up.</summary>
    public bool IsLive { get; private set; } = subscribed.Replay is null;

    public bool HasGap { get; private set; } = subscribed.Recovered == false;

    /// <summary>Takes note of the next message in the session's queue.</summary>
    /// <returns>Whether it gave the position.</returns>
    public bool Follow(Message message)
    {
        var next = message.Kind == MessageKind.Notice ? Follow(Notice.Of(message)) : IsOwn(message) ? message.Position : null;
        Position = Position is null ? null : next ?? Position;
        return Position is not null && next is not null;
    }

    private Position? Follow(Notice notice)
    {
        if (notice.Subscription != Pattern)
        {
            return null;
        }

        IsLive |= notice.Type == Notice.Live;
        HasGap |= notice.Type == Notice.Gap;
        return notice.Position;
    }

    // Either sign of the namespace will do: an outgoing hook may change the channel, and the engine the epoch.
    private bool IsOwn(Message message) => message.ReplayFor is { } served
        ? served == Pattern
        : IsLive && (message.Position?.Epoch == Position?.Epoch || ChannelName.Matches(Pattern, message.Channel));
}
