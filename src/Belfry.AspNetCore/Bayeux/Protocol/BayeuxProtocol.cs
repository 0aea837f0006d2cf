using System.Runtime.InteropServices;
using Belfry.Access;
using Belfry.Channels;
using Belfry.Messages;
using Belfry.Sessions;

namespace Belfry.Bayeux;

/// <summary>
/// Bayeux's verbs, apart from any transport. With no hooks every step completes at once, so a message is handled
/// entirely on the thread that read it.
/// </summary>
internal sealed class BayeuxProtocol(Broker broker, BayeuxSessions sessions, BayeuxHooks hooks)
{
    private readonly BayeuxAdvice _advice = new(broker.Options.Bayeux.Timeout);

    public Broker Broker => broker;

    /// <summary>Carries the requests out in order. A connect's reply may come later; all others are sent by the end.</summary>
    public async ValueTask HandleAsync(List<BayeuxRequest> batch, IBayeuxLink link)
    {
        BayeuxSession? turn = null;
        try
        {
            foreach (var request in batch)
            {
                var session = sessions.Find(request.ClientId);
                if (session is not null && session != turn)
                {
                    turn?.EndTurn();
                    await (turn = session).TakeTurnAsync();
                }

                await HandleAsync(request, session, link);
            }
        }
        finally
        {
            turn?.EndTurn();
        }
    }

    public ValueTask ReplyAsync(IBayeuxLink link, in BayeuxReply reply)
    {
        if (broker.Hooks.HasOutgoing)
        {
            return hooks.SendAsync(reply, link);
        }

        link.Send(reply);
        return default;
    }

    private ValueTask HandleAsync(BayeuxRequest request, BayeuxSession? session, IBayeuxLink link) =>
        request.Depth > broker.Limits.MaxJsonDepth ? ReplyAsync(link, BayeuxReply.To(request, Refusal.TooDeep(broker.Limits)))
        : broker.Hooks.HasIncoming ? HandleAfterHooksAsync(request, session, link)
        : DispatchAsync(request, session, link);

    private async ValueTask HandleAfterHooksAsync(BayeuxRequest request, BayeuxSession? session, IBayeuxLink link)
    {
        var (passed, refusal) = await hooks.ReceiveAsync(request, session, link);
        if (passed is not null)
        {
            await (refusal is null ? DispatchAsync(passed, sessions.Find(passed.ClientId), link) : ReplyAsync(link, BayeuxReply.To(passed, refusal)));
        }
    }

    private ValueTask DispatchAsync(BayeuxRequest request, BayeuxSession? session, IBayeuxLink link) => request.Channel switch
    {
        null => ReplyAsync(link, BayeuxReply.To(request, Refusal.Missing("channel"))),
        var channel when !ChannelName.IsMeta(channel) => PublishAsync(request, channel, session, link),
        BayeuxChannel.Handshake => ReplyAsync(link, Handshake(request, link)),
        BayeuxChannel.Connect => ConnectAsync(request, session, link),
        BayeuxChannel.Subscribe or BayeuxChannel.Unsubscribe => ReplyAsync(link, BayeuxReply.To(request, ChangeSubscriptions(request, session, link))),
        BayeuxChannel.Disconnect => DisconnectAsync(request, session, link),
        var unknown => ReplyAsync(link, BayeuxReply.To(request, BayeuxChannel.CheckName(unknown) ?? Refusal.ForbiddenChannel(unknown))),
    };

    private async ValueTask PublishAsync(BayeuxRequest request, string channel, Session? session, IBayeuxLink link)
    {
        var refusal = request.Data.IsEmpty ? Refusal.Missing("data") : BayeuxChannel.CheckName(channel);
        if (refusal is null)
        {
            // The data is copied out, or one small message in a queue would keep its whole batch alive.
            var extras = request.HasOtherFields ? Extras.FromPublisher(request.Json.Span) : null;
            refusal = await broker.PublishAsync(new Message(channel, request.Data.ToArray(), extras), link.Caller, session);
        }

        await ReplyAsync(link, new BayeuxReply(channel, request.Id, request.ClientId, refusal));
    }

    private BayeuxReply Handshake(BayeuxRequest request, IBayeuxLink link)
    {
        var refusal = CheckConnectionType(request, "supportedConnectionTypes") ?? (request.Field("version").IsEmpty ? Refusal.Missing("version") : null);
        var session = refusal is null ? new BayeuxSession(broker, sessions, link.Caller) : null;
        return (refusal ?? broker.Open(session!)) is { } failure
            ? BayeuxReply.To(request, failure)
            : new BayeuxReply(BayeuxChannel.Handshake, request.Id, session!.Id, null) { Members = _advice.Handshake };
    }

    private ValueTask ConnectAsync(BayeuxRequest request, BayeuxSession? session, IBayeuxLink link)
    {
        var refusal = CheckConnectionType(request, "connectionType");
        if (refusal is not null || session is null)
        {
            return ReplyAsync(link, BayeuxReply.To(request, refusal ?? sessions.NotFound(request.ClientId)));
        }

        var byEventSource = JsonText.StringOf(request.Field("connectionType")) == "eventsource";
        var answerNow = byEventSource || JsonText.Member(request.Field("advice"), "timeout").SequenceEqual("0"u8);
        var connect = new HeldConnect(session, link, request.Id.ToArray(), byEventSource ? _advice.EventSourceConnect : _advice.Connect);
        return session.ConnectAsync(connect, answerNow ? TimeSpan.Zero : broker.Options.Bayeux.Timeout);
    }

    private Refusal? ChangeSubscriptions(BayeuxRequest request, BayeuxSession? session, IBayeuxLink link)
    {
        var subscription = request.Field("subscription");
        if (subscription.IsEmpty || session is null)
        {
            return subscription.IsEmpty ? Refusal.Missing("subscription") : sessions.NotFound(request.ClientId);
        }

        var patterns = JsonText.TextsOf(subscription);
        if (patterns.Select(BayeuxChannel.CheckPattern).FirstOrDefault(refusal => refusal is not null) is { } invalid)
        {
            return invalid;
        }

        if (request.Channel == BayeuxChannel.Unsubscribe)
        {
            return Broker.Unsubscribe(session, CollectionsMarshal.AsSpan(patterns));
        }

        if (link.Lane is { } lane)
        {
            session.AdoptLane(lane);
        }

        return broker.Subscribe(session, link.Caller, CollectionsMarshal.AsSpan(patterns));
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

    private static Refusal? CheckConnectionType(BayeuxRequest request, string field)
    {
        var value = request.Field(field);
        var types = JsonText.TextsOf(value);
        return value.IsEmpty ? Refusal.Missing(field)
            : types.Exists(BayeuxAdvice.ConnectionTypes.Contains) ? null
            : new Refusal(301, string.Join(',', types), "Connection types not supported");
    }
}
