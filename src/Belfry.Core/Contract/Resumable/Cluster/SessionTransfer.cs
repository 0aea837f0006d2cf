using System.Text.Json;
using Belfry.Authorizing;
using Belfry.Engines;
using Belfry.Rpc;
using Belfry.Sessions;

namespace Belfry.Contract;

/// <summary>What a session is, apart from its queue.</summary>
internal sealed record SessionCopy(Identity? Identity, bool WantsNotices, SubscriptionCopy[] Subscriptions, DoorCopy? Door);

internal sealed record DoorCopy(JsonElement Json, QueuedMessage[] Sent);

internal sealed record SubscriptionCopy(string Pattern, byte[]? Filter, bool WantsPresence, bool IsGuarded, bool RestsOnRules, bool IsStanding);

internal sealed record QueuedMessage(string Id, byte[] Stored, string? Position, string? ReplayFor);

/// <summary>
/// Moves a session to another node with no message lost or repeated. The old node stops delivering and describes it; the
/// new one subscribes a copy; the old one ends it and hands over its queue. In between both collect the same messages,
/// and the new node keeps one of each.
/// </summary>
internal sealed class SessionTransfer(NodeSubscriptions node, SessionAuthorizer authorizer, RuleSet rules, IEngine engine, ICluster cluster)
{
    private const int MostReplayWaits = 100;

    private static readonly TimeSpan s_replayWait = TimeSpan.FromMilliseconds(20);
    private static readonly TimeSpan s_callPatience = TimeSpan.FromSeconds(2);

    /// <summary>The first step, on the old node. Null if a replay does not end soon, so that its client must begin it again.</summary>
    public static async Task<SessionCopy?> DescribeAsync(ResumableSession leaving)
    {
        var session = leaving.Session;

        // Calls cannot move. One that takes longer is answered with an error as the session leaves.
        var idle = session.Attached<SessionCalls>()?.WhenIdleAsync() ?? Task.CompletedTask;
        await idle.WaitAsync(s_callPatience).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

        // A client that resumes asks for its replay and opens its socket in the same moment.
        for (var waits = 0; session.Subscriptions().Any(subscription => subscription.Held is not null); waits++)
        {
            if (waits == MostReplayWaits)
            {
                return null;
            }

            await Task.Delay(s_replayWait);
        }

        session.Pause();
        var subscriptions = Array.ConvertAll(session.Subscriptions(), one =>
            new SubscriptionCopy(one.Pattern, one.Filter?.Json, one.WantsPresence, one.IsGuarded, one.RestsOnRules, one.IsStanding));
        if (session.End is not null || !leaving.TrySave(out var door))
        {
            return null;
        }

        return new SessionCopy(session.Identity, session.WantsNotices, subscriptions, door is null ? null : new(door.Json, Array.ConvertAll(door.Sent, Save)));
    }

    /// <summary>The second step, on the new node.</summary>
    public async Task<Refusal?> OpenCopyAsync(ResumableSession arriving, SessionCopy copy)
    {
        var session = arriving.Session;
        var patterns = copy.Subscriptions.Select(subscription => subscription.Pattern).Concat(InboxOf(copy.Identity)).ToList();
        await Task.WhenAll(patterns.Select(node.ListenAsync));
        await CatchUpAsync(patterns);
        (session.Identity, session.WantsNotices, session.IsMoving) = (copy.Identity, copy.WantsNotices, true);
        if (copy.Door is { } door && !arriving.TryRestore(new DoorState(door.Json, Array.ConvertAll(door.Sent, Restore))))
        {
            return new Refusal(503, "", "This node cannot serve the session");
        }

        session.Pause();
        return session.Subscribe(Array.ConvertAll(copy.Subscriptions, one => new Subscription(one.Pattern)
        {
            Filter = one.Filter is null ? null : SubscriptionFilter.Parse(one.Filter),
            WantsPresence = one.WantsPresence,
            IsGuarded = one.IsGuarded,
            RestsOnRules = one.RestsOnRules,
            IsStanding = one.IsStanding,
        })) ?? await authorizer.AdoptAsync(session);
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
            queue = [.. waiting.Select(Save)];
            return [];
        });
        return session.End == SessionEnd.Moved ? queue : null;
    }

    /// <summary>The last step, on the new node.</summary>
    public async Task TakeOverAsync(Session session, QueuedMessage[] queue)
    {
        // The old node has ended it in silence, so whatever ends it from here on must be told.
        session.IsMoving = false;
        await SettleAsync(session);
        var handed = queue.Where(queued => queued.ReplayFor is null).Select(queued => queued.Id).ToHashSet();
        session.Rearrange(own => queue.Select(Restore).Concat(own.Where(message => !handed.Contains(message.Id))));
        session.Resume();
    }

    private static string[] InboxOf(Identity? identity) => identity?.UserId is { } user ? [ChannelName.OfUser(user)] : [];

    private static IEnumerable<string> OnePerNamespace(IEnumerable<string> patterns) =>
        patterns.DistinctBy(pattern => ChannelName.NamespaceOf(pattern).ToString());

    private static QueuedMessage Save(Message message) => new(message.Id, MessageCodec.Encode(message), message.Position?.ToString(), message.ReplayFor);

    private Message Restore(QueuedMessage queued)
    {
        var message = MessageCodec.Decode(queued.Stored);
        (message.Id, message.Position, message.Rule) = (queued.Id, Position.Parse(queued.Position), rules.For(message.Channel));
        return queued.ReplayFor is null ? message : message.AsPartOf(new ReplayMark(queued.ReplayFor));
    }

    private async Task SettleAsync(Session session)
    {
        await CatchUpAsync([.. session.Subscriptions().Select(subscription => subscription.Pattern), .. InboxOf(session.Identity)]);
        await session.SettleAsync();
    }

    // Each step must come after all earlier messages, also any that this node has lost and must read back.
    private async Task CatchUpAsync(List<string> subscribed)
    {
        var patterns = subscribed.SelectMany(rules.Spellings.Sources).ToList();
        await Task.WhenAll(OnePerNamespace(patterns).Select(cluster.HearOutAsync));
        await Task.WhenAll(OnePerNamespace(patterns.Where(rules.HasHistory)).Select(pattern => engine.ReadAsync(new HistoryQuery(pattern)).AsTask()));
    }
}
