using Belfry.Access;
using Belfry.Channels;
using Belfry.Engines;
using Belfry.Messages;
using Belfry.Rpc;
using Belfry.Sessions;
using Belfry.Subscriptions;
using Belfry.Telemetry;

namespace Belfry.Bayeux;

/// <summary>
/// Bayeux's verbs, apart from any transport. With no hooks, tokens or storage every step completes at once, so a message
/// is handled entirely on the thread that read it.
/// </summary>
internal sealed class BayeuxProtocol(
    Broker broker, BayeuxSessions sessions, BayeuxHooks hooks, BayeuxPublishing publishing, Admission admission, Subscriber subscriber,
    ConnectionCaps caps, BayeuxRouter? router = null)
{
    private static readonly Refusal s_movedOn = new(409, "", "The session has moved to a newer connection");

    private readonly BayeuxAdvice _advice = new(broker.Options.Bayeux.Timeout);

    public Broker Broker => broker;

    public ConnectionCaps Caps => caps;

    /// <summary>
    /// Carries the requests out in order. A connect's reply may come later, and so may a publish's, through the link's
    /// window; all others are sent by the end.
    /// </summary>
    public async ValueTask HandleAsync(List<BayeuxRequest> batch, IBayeuxLink link)
    {
        BayeuxSession? turn = null;
        link.Window.BeginBatch();
        try
        {
            for (var i = 0; i < batch.Count; i++)
            {
                var session = sessions.Find(batch[i].ClientId);
                if (session is not null && session != turn)
                {
                    turn?.EndTurn();
                    await (turn = session).TakeTurnAsync();
                }

                if (router is not null && (session is null || session.End == SessionEnd.Moved) && BayeuxRouter.MayBeElsewhere(batch[i].ClientId))
                {
                    turn?.EndTurn();
                    turn = null;
                    if (await ServeElsewhereAsync(router, batch[i..], link))
                    {
                        break;
                    }

                    session = sessions.Find(batch[i].ClientId);
                    await ((turn = session)?.TakeTurnAsync() ?? Task.CompletedTask);
                }

                await (Tracing.IsOn ? HandleTracedAsync(batch[i], session, link) : HandleAsync(batch[i], session, link));
            }

            // The session's next batch may come by another link, which knows nothing of this one's window.
            await (link.IsLasting ? Task.CompletedTask : link.Window.Pending);
        }
        finally
        {
            turn?.EndTurn();
        }
    }

    public ValueTask ReplyAsync(IBayeuxLink link, in BayeuxReply reply) => hooks.ReplyAsync(link, reply);

    private static bool IsPublish(BayeuxRequest request) => request.Channel is null || !ChannelName.IsMeta(request.Channel);

    private static Refusal? CheckConnectionType(BayeuxRequest request, string field, IBayeuxLink link)
    {
        var value = request.Field(field);
        var types = JsonText.TextsOf(value);
        return value.IsEmpty ? Refusal.Missing(field)
            : types.Exists(BayeuxAdvice.ConnectionTypes.Contains) || (link.IsTcp && types.Contains("tcp")) ? null
            : new Refusal(301, string.Join(',', types), "Connection types not supported");
    }

    /// <returns>True if the requests have been dealt with; false if their session is now here, or nowhere.</returns>
    private async Task<bool> ServeElsewhereAsync(BayeuxRouter cluster, List<BayeuxRequest> requests, IBayeuxLink link)
    {
        await link.Window.Pending;
        try
        {
            if (link is BayeuxExchange exchange)
            {
                return await cluster.RelayAsync(requests, exchange);
            }

            if (broker.IsDraining || link.IsEnding)
            {
                link.OnSessionEnded(SessionEnd.Shutdown);
                return true;
            }

            await cluster.FetchAsync(requests[0].ClientId!, link.Caller);
            return false;
        }
        catch (EngineException error)
        {
            foreach (var request in requests)
            {
                var reply = BayeuxReply.To(request, error.Refusal);
                await ReplyAsync(link, request.Channel == BayeuxChannel.Connect ? reply with { Members = BayeuxAdvice.TryLater } : reply);
            }

            return true;
        }
    }

    // Connects are left out: they are mostly waiting, and every idle client sends them.
    private async ValueTask HandleTracedAsync(BayeuxRequest request, BayeuxSession? session, IBayeuxLink link)
    {
        var who = new Requester(link.Caller, null, session, request.Ext);
        var span = request.Channel switch
        {
            BayeuxChannel.Handshake => Tracing.StartRequest(Tracing.Connect, who),
            BayeuxChannel.Subscribe => Tracing.StartRequest(Tracing.Subscribe, who, JsonText.TextsOf(request.Field("subscription")).FirstOrDefault()),
            var channel when RpcMethods.IsCall(channel) => Tracing.StartRequest(Tracing.Call, who),
            var channel => IsPublish(request) ? Tracing.StartRequest(Tracing.Publish, who, channel) : null,
        };
        try
        {
            await HandleAsync(request, session, link);
        }
        finally
        {
            span?.EndAfter(link.Window.Pending);
        }
    }

    private ValueTask HandleAsync(BayeuxRequest request, BayeuxSession? session, IBayeuxLink link)
    {
        var who = new Requester(link.Caller, session?.Identity, session, request.Ext);
        return session is { End: null } && IsPublish(request) && request.Depth <= broker.Limits.MaxJsonDepth && !broker.Hooks.HasIncoming
            ? publishing.PublishAsync(request, who, link)
            : ScreenAndDispatchAsync(request, who, link);
    }

    private async ValueTask ScreenAndDispatchAsync(BayeuxRequest request, Requester who, IBayeuxLink link)
    {
        var refusal = request.Depth > broker.Limits.MaxJsonDepth ? Refusal.TooDeep(broker.Limits) : null;
        var mustLeave = false;

        // A session that ended while this waited its turn, perhaps by a revocation, no longer speaks for its user.
        if (refusal is null && (request.Channel == BayeuxChannel.Handshake || (who.Session is not { End: null } && IsPublish(request))))
        {
            (var identity, refusal) = await admission.AuthenticateAsync(who);
            (who, mustLeave) = (who with { Identity = identity, Session = null }, refusal is not null && !IsPublish(request));
        }

        if (refusal is null && broker.Hooks.HasIncoming)
        {
            var (passed, outcome) = await hooks.ReceiveAsync(request, who);
            if (passed is null)
            {
                return;
            }

            (request, refusal, who) = (passed, outcome.Refusal, who with { Ext = passed.Ext, IsAllowed = outcome.IsAllowed });
        }

        if (refusal is null && IsPublish(request))
        {
            await publishing.PublishAsync(request, who, link);
            return;
        }

        await link.Window.Pending;
        await (refusal is null ? DispatchMetaAsync(request, who, link) : RefuseAsync(request, refusal, link, mustLeave));
    }

    private ValueTask DispatchMetaAsync(BayeuxRequest request, in Requester who, IBayeuxLink link)
    {
        var session = sessions.Find(request.ClientId);
        var member = who with { Session = session, Identity = session?.Identity };
        return request.Channel switch
        {
            BayeuxChannel.Handshake => HandshakeAsync(request, who, link),

            // Out of turn, these would send deliveries to a dead link, or undo what the client has asked for since.
            BayeuxChannel.Connect or BayeuxChannel.Subscribe or BayeuxChannel.Unsubscribe when session?.HasMovedOnFrom(link) == true =>
                ReplyAsync(link, BayeuxReply.To(request, s_movedOn) with { Members = BayeuxAdvice.TryLater }),
            BayeuxChannel.Connect => ConnectAsync(request, member, link),
            BayeuxChannel.Subscribe or BayeuxChannel.Unsubscribe => ChangeSubscriptionsAsync(request, member, link),
            BayeuxChannel.Disconnect => DisconnectAsync(request, session, link),
            var unknown => RefuseAsync(request, BayeuxChannel.CheckName(unknown!) ?? Refusal.ForbiddenChannel(unknown!), link),
        };
    }

    /// <param name="request">What is refused.</param>
    /// <param name="refusal">Why.</param>
    /// <param name="link">Where the reply goes.</param>
    /// <param name="mustLeave">Whether it is the client itself that is refused, so that its socket is closed too.</param>
    private async ValueTask RefuseAsync(BayeuxRequest request, Refusal refusal, IBayeuxLink link, bool mustLeave = false)
    {
        var reply = BayeuxReply.To(request, refusal);
        await ReplyAsync(link, mustLeave ? reply with { Members = BayeuxAdvice.RefusedHandshake } : reply);
        if (mustLeave)
        {
            link.OnSessionEnded(SessionEnd.For(refusal));
        }
    }

    private async ValueTask HandshakeAsync(BayeuxRequest request, Requester who, IBayeuxLink link)
    {
        if ((CheckConnectionType(request, "supportedConnectionTypes", link)
            ?? (request.Field("version").IsEmpty ? Refusal.Missing("version") : null)) is { } malformed)
        {
            await RefuseAsync(request, malformed, link);
            return;
        }

        var session = new BayeuxSession(broker, sessions, link.Caller) { WantsNotices = !who.ExtField("belfry").IsEmpty };
        if (await admission.OpenAsync(session, who) is { } refusal)
        {
            await RefuseAsync(request, refusal, link, mustLeave: true);
            return;
        }

        await (router?.Locator.KeepListedAsync(session) ?? default);
        await ReplyAsync(link, new BayeuxReply(BayeuxChannel.Handshake, request.Id, session.Id, null) { Members = _advice.Handshake(link) });
    }

    private async ValueTask ConnectAsync(BayeuxRequest request, Requester who, IBayeuxLink link)
    {
        var session = who.Session as BayeuxSession;
        var refusal = CheckConnectionType(request, "connectionType", link) ?? (session is null ? sessions.NotFound(request.ClientId) : null);
        if (refusal is null && (refusal = await admission.RenewAsync(session!, who)) is not null)
        {
            // The reply advises a new handshake, so nobody would come back to this session.
            var (held, outlet) = session!.Leave();
            foreach (var other in new[] { held?.Link, outlet }.Where(other => other != link))
            {
                other?.OnSessionEnded(SessionEnd.Left);
            }
        }

        if (refusal is not null)
        {
            await ReplyAsync(link, BayeuxReply.To(request, refusal) with { Members = BayeuxAdvice.After(sessions.EndOf(request.ClientId)) });
            return;
        }

        await (router?.Locator.KeepListedAsync(session!) ?? default);
        var byEventSource = JsonText.StringOf(request.Field("connectionType")) == "eventsource";
        var answerNow = byEventSource || JsonText.Member(request.Field("advice"), "timeout").SequenceEqual("0"u8);
        var connect = new HeldConnect(session!, link, request.Id.ToArray(), byEventSource ? _advice.EventSourceConnect : _advice.Connect);
        await session!.ConnectAsync(connect, answerNow ? TimeSpan.Zero : broker.Options.Bayeux.Timeout);
    }

    private Refusal? CheckPattern(string pattern, in Requester who) =>
        BayeuxChannel.CheckPattern(pattern) is var refusal && refusal is not null && who.Session is BayeuxSession { TakesAnyName: true }
            ? ChannelName.Check(pattern, mayBePattern: true, broker.Limits)
            : refusal;

    private async ValueTask ChangeSubscriptionsAsync(BayeuxRequest request, Requester who, IBayeuxLink link)
    {
        var patterns = JsonText.TextsOf(request.Field("subscription"));
        var refusal = request.Field("subscription").IsEmpty ? Refusal.Missing("subscription")
            : who.Session is null ? sessions.NotFound(request.ClientId)
            : patterns.Select(pattern => CheckPattern(pattern, who)).FirstOrDefault(invalid => invalid is not null);
        if (refusal is not null || request.Channel == BayeuxChannel.Unsubscribe)
        {
            await ReplyAsync(link, BayeuxReply.To(request, refusal ?? Subscriber.Unsubscribe(who.Session!, patterns)));
            return;
        }

        if (link.Lane is { } lane)
        {
            who.Session!.AdoptLane(lane);
        }

        var subscribed = await subscriber.SubscribeAsync(who, patterns);
        await ReplyAsync(link, BayeuxReply.To(request, subscribed));
        subscribed.Start();
    }

    private async ValueTask DisconnectAsync(BayeuxRequest request, BayeuxSession? session, IBayeuxLink link)
    {
        var (held, outlet) = session?.Leave() ?? default;
        if (held is not null)
        {
            await held.Link.ReleaseAsync(held);
        }

        await ReplyAsync(link, BayeuxReply.To(request, session is null ? sessions.NotFound(request.ClientId) : null));
        outlet?.OnSessionEnded(SessionEnd.Left);
    }
}
