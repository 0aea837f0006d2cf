using System.Runtime.InteropServices;
using Belfry.Messages;
using Belfry.Sessions;

namespace Belfry.Subscriptions;

/// <summary>Which of a session's subscriptions take a message. Made and used under the session's lock.</summary>
internal readonly struct Selection(Recipient session, SubscriptionSet subscriptions)
{
    [ThreadStatic]
    private static List<Subscription>? t_matches;

    /// <summary>The span is valid until the next call on this thread.</summary>
    public ReadOnlySpan<Subscription> Taking(Message message) => IsFor(message) ? Accepting(message, message.Channel, message.Audience?.Spelled?.Names) : [];

    public bool Takes(Subscription subscription, Message message) => IsFor(message) && Accepts(subscription, message, message.Channel);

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
        && (message.Audience is not { } audience
            || ((audience.User is null || audience.User == session.UserId)
                && (audience.Except is null || audience.Except != session.PublicId)
                && !HearsOnAny(audience.UnlessHearing ?? [], message)));

    private bool HearsOnAny(IReadOnlyList<string> channels, Message message)
    {
        for (var i = 0; i < channels.Count; i++)
        {
            if (!Accepting(message, channels[i], session.Broker.Spellings.Several(channels[i])).IsEmpty)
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
            : subscription.WantsPresence && subscription.Seat?.IsSameAs(message.Data) != true)
        && (!subscription.IsGuarded || session.Broker.Access.MayHearByWildcard(session.Identity, channel));
}
