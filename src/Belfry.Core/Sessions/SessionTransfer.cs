using Belfry.Access;
using Belfry.Engines;
using Belfry.History;
using Belfry.Messages;
using Belfry.Subscriptions;

namespace Belfry.Sessions;

/// <summary>What a session is, apart from its queue.</summary>
internal sealed record SessionCopy(Identity? Identity, bool WantsNotices, SubscriptionCopy[] Subscriptions);

internal sealed record SubscriptionCopy(string Pattern, byte[]? Filter, bool WantsPresence, bool IsGuarded, bool RestsOnRules);

internal sealed record QueuedMessage(string Id, byte[] Stored, string? Position, string? ReplayFor);

/// <summary>
/// Moves a session to another node with no message lost or repeated. The old node stops delivering and describes it; the
/// new one subscribes a copy; the old one ends it and hands over its queue. In between both collect the same messages,
/// and the new node keeps one of each.
/// </summary>
internal sealed class SessionTransfer(Broker broker, Admission admission, RuleSet rules, IEngine engine)
{
    /// <summary>The first step, on the old node. Null if it is in the middle of a replay, which its client must begin again.</summary>
    public static SessionCopy? Describe(Session session)
    {
        var subscriptions = session.Subscriptions();
        if (subscriptions.Any(subscription => subscription.Replay is not null))
        {
            return null;
        }

        session.Pause();
        return new SessionCopy(session.Identity, session.WantsNotices,
            Array.ConvertAll(subscriptions, one => new SubscriptionCopy(one.Pattern, one.Filter?.Json, one.WantsPresence, one.IsGuarded, one.RestsOnRules)));
    }

    /// <summary>The second step, on the new node.</summary>
    public async Task<Refusal?> OpenCopyAsync(Session session, SessionCopy copy)
    {
        var patterns = copy.Subscriptions.Select(subscription => subscription.Pattern).ToList();
        await Task.WhenAll(patterns.Select(broker.ListenAsync));
        await CatchUpAsync(patterns);
        (session.Identity, session.WantsNotices, session.IsMoving) = (copy.Identity, copy.WantsNotices, true);
        session.Pause();
        return session.Subscribe(Array.ConvertAll(copy.Subscriptions, one => new Subscription(one.Pattern)
        {
            Filter = one.Filter is null ? null : SubscriptionFilter.Parse(one.Filter),
            WantsPresence = one.WantsPresence,
            IsGuarded = one.IsGuarded,
            RestsOnRules = one.RestsOnRules,
        })) ?? await admission.AdoptAsync(session);
    }

    /// <summary>The third step, on the old node. Null if the session has ended meanwhile.</summary>
    public async Task<QueuedMessage[]?> HandOverAsync(Session session)
    {
        await SettleAsync(session);
        session.IsMoving = session.End is null;
        session.Close(SessionEnd.Moved);
        QueuedMessage[] queue = [];
        session.Rearrange(waiting =>
        {
            queue = [.. waiting.Select(message => new QueuedMessage(message.Id, MessageCodec.Encode(message), message.Position?.ToString(), message.ReplayFor))];
            return [];
        });
        return session.End == SessionEnd.Moved ? queue : null;
    }

    /// <summary>The last step, on the new node.</summary>
    public async Task TakeOverAsync(Session session, QueuedMessage[] queue)
    {
        await SettleAsync(session);
        var handed = queue.Where(queued => queued.ReplayFor is null).Select(queued => queued.Id).ToHashSet();
        session.Rearrange(own => queue.Select(Restore).Concat(own.Where(message => !handed.Contains(message.Id))));
        session.IsMoving = false;
        session.Resume();
    }

    private Message Restore(QueuedMessage queued)
    {
        var message = MessageCodec.Decode(queued.Stored);
        (message.Id, message.Position, message.Rule) = (queued.Id, Position.Parse(queued.Position), rules.For(message.Channel));
        return queued.ReplayFor is null ? message : message.AsPartOf(new ReplayMark(queued.ReplayFor));
    }

    // The step's question came after all earlier messages, bar any that this node lost and must read back.
    private async Task SettleAsync(Session session)
    {
        await CatchUpAsync(session.Subscriptions().Select(subscription => subscription.Pattern));
        await (session.Lane?.SettleAsync() ?? Task.CompletedTask);
        await session.HooksSettled;
    }

    private async Task CatchUpAsync(IEnumerable<string> patterns) => await Task.WhenAll(patterns
        .Where(rules.HasHistory)
        .DistinctBy(pattern => Channels.ChannelName.NamespaceOf(pattern).ToString())
        .Select(pattern => engine.ReadAsync(new HistoryQuery(pattern)).AsTask()));
}
