using System.Runtime.InteropServices;
using Belfry.Access;

namespace Belfry.Sessions;

/// <summary>Which of a session's subscriptions take a message, and under which names. Not thread-safe.</summary>
internal readonly struct Selection(ISessionInfo session, SubscriptionSet subscriptions, AccessPolicy access, UserSpellings names)
{
    [ThreadStatic]
    private static List<Subscription>? t_matches;

    public bool Takes(Subscription subscription, Message message) => IsFor(message) && Accepts(subscription, message, message.Channel);

    /// <summary>Holds a copy for each subscription that is still replaying, and gives what all the live ones need between them.</summary>
    /// <param name="message">A live message.</param>
    /// <param name="client">Says which names its client needs.</param>
    /// <param name="overflows">Whether a replay has too much to hold.</param>
    public (Message? First, Message[]? Others) Offer(Message message, ISessionHandler client, out bool overflows)
    {
        var (isLive, isHeld, spelled) = (false, false, message.Audience?.Spelled);
        overflows = false;
        foreach (var subscription in Taking(message))
        {
            isLive |= subscription.Held is null;
            isHeld |= subscription.Held is not null;
            overflows |= subscription.Held?.TryAdd(spelled?.For(subscription.Pattern) ?? message) == false;
        }

        if (isLive && spelled is not null)
        {
            return AsSpelled(spelled, client);
        }

        return (isLive || (message.Audience?.User is not null && !isHeld) ? message : null, null);
    }

    /// <summary>A notice for each live subscription that could otherwise resume past a message that was discarded.</summary>
    public IEnumerable<Notice> GapsLeftBy(List<Message> skipped)
    {
        var self = this;
        return from message in skipped
               where message.Position is not null
               from subscription in self.Taking(message).ToArray()
               where subscription.Held is null
               select new Notice(Notice.Gap, subscription.Pattern);
    }

    // A client that does not sort gets the name that it asked for itself, before one that the backend chose for it.
    private static (Message?, Message[]?) AsSpelledForSeveral(SpelledCopies spelled, Subscription[] taking, ISessionHandler client)
    {
        var live = taking.Where(one => one.Held is null).OrderBy(one => one.IsStanding).Select(one => one.Pattern);
        Message[] copies = [.. spelled.For(live.Where(pattern => client.CanCarry(spelled.For(pattern).Channel))).DefaultIfEmpty(spelled.Canonical)];
        return (copies[0], client.SortsByName ? copies[1..] : null);
    }

    private (Message?, Message[]?) AsSpelled(SpelledCopies spelled, ISessionHandler client)
    {
        var taking = Taking(spelled.Canonical);
        if (taking is not [var only])
        {
            return AsSpelledForSeveral(spelled, taking.ToArray(), client);
        }

        var own = spelled.For(only.Pattern);
        return (client.CanCarry(own.Channel) ? own : spelled.Canonical, null);
    }

    /// <summary>The span is valid until the next call on this thread.</summary>
    private Span<Subscription> Taking(Message message) => IsFor(message) ? Accepting(message, message.Channel, message.Audience?.Spelled?.Names) : [];

    private Span<Subscription> Accepting(Message message, string channel, string[]? spellings)
    {
        var matches = t_matches ??= [];
        matches.Clear();
        if (spellings is null)
        {
            subscriptions.Match(channel, matches);
        }
        else
        {
            subscriptions.MatchAny(spellings, matches);
        }

        var all = CollectionsMarshal.AsSpan(matches);
        var count = 0;
        foreach (var subscription in all)
        {
            if (Accepts(subscription, message, channel))
            {
                all[count++] = subscription;
            }
        }

        return all[..count];
    }

    private bool IsFor(Message message) =>
        (!message.IsService || session.Caller.IsServer)
        && !(message.IsOwn && ChannelName.BelongsToAnother(message.Channel, session))
        && (message.Audience is not { } audience
            || ((audience.User is null || audience.User == session.Identity?.UserId)
                && (audience.Except is null || audience.Except != session.PublicId)
                && !HearsOnAny(audience.UnlessHearing ?? [], message)));

    private bool HearsOnAny(IReadOnlyList<string> channels, Message message)
    {
        for (var i = 0; i < channels.Count; i++)
        {
            if (!ChannelName.BelongsToAnother(channels[i], session) && !Accepting(message, channels[i], names.Several(channels[i])).IsEmpty)
            {
                return true;
            }
        }

        return false;
    }

    // A session is a member whenever it can read, so news of its own member could only be out of date.
    private bool Accepts(Subscription subscription, Message message, string channel) =>
        (message.Kind == MessageKind.Published
            ? subscription.Filter?.Passes(message) != false
            : subscription.WantsPresence && subscription.Member?.IsSameAs(message.Data) != true)
        && (!subscription.IsGuarded || access.MayHearByWildcard(session.Identity, channel));
}
