using Belfry.Access;
using Belfry.Authorizing;
using Belfry.Engines;
using Belfry.Presence;
using Belfry.Sessions;
using Belfry.Telemetry;
using Microsoft.Extensions.Options;

namespace Belfry.Subscribing;

/// <summary>Subscribing and unsubscribing, for every door.</summary>
internal sealed class Subscriber(
    IOptions<BelfryOptions> settings, AccessPolicy access, SessionAuthorizer authorizer, RuleSet rules, BackendCallback callback, NodeSubscriptions node,
    HistoryReader history, PresenceTracker presence, Totals totals, SessionLog log)
{
    /// <summary>Removes all of the subscriptions or none. One that the session does not have is no error.</summary>
    public static Refusal? Unsubscribe(Session session, IReadOnlyList<string> patterns)
    {
        var refusal = patterns.Select(pattern => AccessPolicy.CheckReserved(session.Caller, pattern)).FirstOrDefault(found => found is not null);
        foreach (var pattern in refusal is null ? patterns : [])
        {
            session.Unsubscribe(pattern);
        }

        return refusal;
    }

    public static Subscribed Refuse(Refusal refusal, in Requester who, IReadOnlyList<string> patterns) =>
        Subscribed.Not(refusal.Of(who.Identity?.UserId, patterns is [var first, ..] ? first : null));

    /// <summary>Subscribes the session to a channel for the application, which needs no rule. Its client is not told.</summary>
    public async ValueTask<Refusal?> JoinAsync(Session session, string channel)
    {
        if (ChannelName.Check(channel, mayBePattern: false, settings.Value.Limits) is { } invalid)
        {
            return invalid;
        }

        try
        {
            await node.ListenAsync(channel);
        }
        catch (EngineException error)
        {
            return error.Refusal;
        }

        // One that the client has made itself keeps its options, but no longer depends on the rules.
        var own = session.Find(channel);
        return session.Subscribe([new Subscription(channel) { Filter = own?.Filter, WantsPresence = own?.WantsPresence ?? false }]);
    }

    /// <summary>Subscribes the session to all of the patterns or none. The request has passed the incoming hooks.</summary>
    public async ValueTask<Subscribed> SubscribeAsync(Session session, Requester who, IReadOnlyList<string> patterns)
    {
        if (SubscribeOptions.Read(who, out var options) is { } badOption)
        {
            return Refuse(badOption, who, patterns);
        }

        if (patterns.Count != 1 && (options.Replays || options.Presence))
        {
            return Refuse(Refusal.BadField("subscription", "one channel or pattern to go with since or last or presence"), who, patterns);
        }

        var subscriptions = new Subscription[patterns.Count];
        for (var i = 0; i < patterns.Count; i++)
        {
            (subscriptions[i], var refusal) = await AuthorizeAsync(who, patterns[i], options);
            if (refusal is not null)
            {
                return Refuse(refusal, who, [patterns[i]]);
            }

            try
            {
                await node.ListenAsync(subscriptions[i].Pattern);
            }
            catch (EngineException error)
            {
                return Refuse(error.Refusal, who, [patterns[i]]);
            }
        }

        var hasMoreToTell = subscriptions is [var only]
            && (options.Replays || options.Presence || only.Pattern != patterns[0] || (rules.HasHistory(only.Pattern) && !session.Has(only.Pattern)));
        var subscribed = hasMoreToTell ? await SubscribeAndLookAsync(session, subscriptions[0], options)
            : session.Subscribe(subscriptions) is { } refused ? Subscribed.Not(refused)
            : Subscribed.Plainly;

        if (subscribed.Recovered == false)
        {
            totals.Gaps.Add(Totals.GapInHistory);
        }

        // A renewal while a hook or the backend was being waited for could not yet see these subscriptions.
        if (!ReferenceEquals(session.Identity, who.Identity))
        {
            authorizer.WithdrawDisallowed(session);
        }

        return subscribed.Refusal is { } late ? Refuse(late, who, patterns) : subscribed;
    }

    private async ValueTask<(Subscription, Refusal?)> AuthorizeAsync(Requester who, string pattern, SubscribeOptions options)
    {
        var grant = Grant.ByRule;
        var filter = options.Filter;
        var refusal = ChannelName.Check(pattern, mayBePattern: true, settings.Value.Limits) ?? access.CheckSubscribe(who, pattern, out grant);
        if (refusal is null && grant != Grant.AsBackend && callback.Covers(CallbackEvent.Subscribe))
        {
            var canonical = rules.Spellings.Canonical(pattern);
            var verdict = await callback.AskAsync(CallbackEvent.Subscribe, who, canonical);
            refusal = verdict.Refusal;
            if (JsonText.StringOf(verdict.Change("channel")) is { } other && rules.Spellings.Canonical(ChannelName.Normalize(other)) != canonical)
            {
                (pattern, grant) = (ChannelName.Normalize(other), Grant.Outright);
                refusal = ChannelName.Check(pattern, mayBePattern: true, settings.Value.Limits) ?? AccessPolicy.CheckReserved(who.Caller, pattern);
            }

            if (verdict.Change("filter") is [(byte)'{', ..] imposed)
            {
                filter = SubscriptionFilter.Parse(imposed);
                refusal ??= filter is null ? SubscribeOptions.BadFilter : null;
            }
        }

        if (refusal is null && options.Presence && (ChannelName.IsPattern(pattern) || rules.For(pattern)?.HasPresence != true))
        {
            refusal = Refusal.NoPresence(pattern);
        }

        return (new Subscription(pattern)
        {
            Filter = filter,
            WantsPresence = options.Presence,
            IsGuarded = grant == Grant.ByRuleWithExceptions,
            RestsOnRules = grant is Grant.ByRule or Grant.ByRuleWithExceptions,
        }, refusal);
    }

    // Listens before it looks: the other order would lose whatever happens in between.
    private async ValueTask<Subscribed> SubscribeAndLookAsync(Session session, Subscription subscription, SubscribeOptions options)
    {
        var pattern = subscription.Pattern;
        var hasHistory = rules.HasHistory(pattern);
        var query = new HistoryQuery(pattern) { MostBytes = settings.Value.Limits.StepBytes };
        Replay? replay = null;
        if (options.Replays)
        {
            subscription.Held = new HeldMessages(settings.Value.Limits.MaxQueueBytes, canReadBack: hasHistory);
            subscription.Mark = new ReplayMark(pattern);
            replay = new Replay(session, subscription.Mark, query, history, totals, log);
        }

        // Or those who joined just before would be announced as well as listed.
        await (options.Presence ? presence.SettleAsync(pattern) : Task.CompletedTask);
        session.Pause();
        try
        {
            if (session.Subscribe([subscription]) is { } refusal)
            {
                session.Resume();
                return Subscribed.Not(refusal);
            }

            var members = options.Presence ? await presence.MembersAsync(pattern) : null;
            var first = hasHistory ? await history.ReadAsync(query with { After = options.Since, Last = options.Last ?? 0 }) : null;
            if (first is not null)
            {
                replay?.Begin(first);
            }

            return new Subscribed
            {
                Pattern = pattern,
                Position = first?.Start,
                Head = first?.Head ?? 0,
                Recovered = options.Since is { } since ? first?.Recovers(since) == true : null,
                Members = members,
                Paused = session,
                Replay = replay,
            };
        }
        catch (EngineException error)
        {
            session.Unsubscribe(pattern);
            session.Resume();
            return Subscribed.Not(error.Refusal);
        }
    }
}
