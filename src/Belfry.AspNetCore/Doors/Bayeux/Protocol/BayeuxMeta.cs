using Belfry.Contract;
using Microsoft.Extensions.Options;

namespace Belfry.Bayeux;

/// <summary>Bayeux's verbs under <c>/meta</c>.</summary>
internal sealed class BayeuxMeta(IOptions<BelfryOptions> options, BrokerApi broker, BayeuxSessions sessions, BayeuxReplies replies, BayeuxRelay relay)
{
    private static readonly Refusal s_movedOn = new(409, "", "The session has moved to a newer connection");

    private readonly BayeuxAdvice _advice = new(options.Value.Bayeux.Timeout);

    public ValueTask HandleAsync(BayeuxRequest request, in Screened screened, IBayeuxLink link)
    {
        // Found anew, since a hook may have changed the client id.
        var client = sessions.Find(request.ClientId);
        var asClient = screened with { Who = screened.Who with { Session = client?.Session, Identity = client?.Session.Identity } };
        return request.Channel switch
        {
            BayeuxChannel.Handshake => HandshakeAsync(request, screened, link),

            // Out of turn, these would send deliveries to a dead link, or undo what the client has asked for since.
            BayeuxChannel.Connect or BayeuxChannel.Subscribe or BayeuxChannel.Unsubscribe when client?.HasMovedOnFrom(link) == true =>
                replies.SendAsync(link, BayeuxReply.To(request, s_movedOn) with { Members = BayeuxAdvice.TryLater }),
            BayeuxChannel.Connect => ConnectAsync(request, asClient, client, link),
            BayeuxChannel.Subscribe or BayeuxChannel.Unsubscribe => ChangeSubscriptionsAsync(request, asClient, client, link),
            BayeuxChannel.Disconnect => DisconnectAsync(request, client, link),
            var unknown => RefuseAsync(request, BayeuxChannel.CheckName(unknown!) ?? Refusal.ForbiddenChannel(unknown!), link),
        };
    }

    /// <summary>With <c>mustLeave</c> it is the client itself that is refused, so its socket is closed too.</summary>
    public async ValueTask RefuseAsync(BayeuxRequest request, Refusal refusal, IBayeuxLink link, bool mustLeave = false)
    {
        var reply = BayeuxReply.To(request, refusal);
        await replies.SendAsync(link, mustLeave ? reply with { Members = BayeuxAdvice.RefusedHandshake } : reply);
        if (mustLeave)
        {
            link.OnSessionEnded(SessionEnd.For(refusal));
        }
    }

    private static Refusal? CheckConnectionType(BayeuxRequest request, string field, IBayeuxLink link)
    {
        var value = request.Field(field);
        if (value.IsEmpty)
        {
            return Refusal.Missing(field);
        }

        var types = JsonText.TextsOf(value);
        var isSupported = types.Exists(type => BayeuxAdvice.ConnectionTypes.Contains(type)) || (link.IsTcp && types.Contains("tcp"));
        return isSupported ? null : new Refusal(301, string.Join(',', types), "Connection types not supported");
    }

    private async ValueTask HandshakeAsync(BayeuxRequest request, Screened screened, IBayeuxLink link)
    {
        if ((CheckConnectionType(request, "supportedConnectionTypes", link)
            ?? (request.Field("version").IsEmpty ? Refusal.Missing("version") : null)) is { } malformed)
        {
            await RefuseAsync(request, malformed, link);
            return;
        }

        var client = sessions.Create(link.Caller);
        client.Session.WantsNotices = !screened.Who.ExtField("belfry").IsEmpty;
        if (await broker.OpenAsync(client.Session, screened) is { } refusal)
        {
            await RefuseAsync(request, refusal, link, mustLeave: true);
            return;
        }

        await relay.KeepListedAsync(client);
        await replies.SendAsync(link, new BayeuxReply(BayeuxChannel.Handshake, request.Id, client.Session.Id, null) { Members = _advice.Handshake(link) });
    }

    private async ValueTask ConnectAsync(BayeuxRequest request, Screened screened, BayeuxSession? client, IBayeuxLink link)
    {
        var refusal = CheckConnectionType(request, "connectionType", link)
            ?? (client is null ? sessions.NotFound(request.ClientId) : await RenewAsync(client, screened, link));
        if (refusal is not null || client is null)
        {
            await replies.SendAsync(link, BayeuxReply.To(request, refusal) with { Members = BayeuxAdvice.After(sessions.EndOf(request.ClientId)) });
            return;
        }

        await relay.KeepListedAsync(client);
        var byEventSource = JsonText.StringOf(request.Field("connectionType")) == "eventsource";
        var answerNow = byEventSource || JsonText.Member(request.Field("advice"), "timeout").SequenceEqual("0"u8);
        var connect = new HeldConnect(client, link, request.Id.ToArray(), byEventSource ? _advice.EventSourceConnect : _advice.Connect);
        link.OnConnect(connect);
        await client.HoldAsync(connect, answerNow ? TimeSpan.Zero : options.Value.Bayeux.Timeout);
    }

    private async ValueTask<Refusal?> RenewAsync(BayeuxSession client, Screened screened, IBayeuxLink link)
    {
        if (await broker.RenewAsync(client.Session, screened) is not { } refusal)
        {
            return null;
        }

        // The reply advises a new handshake, so nobody would come back to this session.
        var (held, delivering) = client.Leave();
        foreach (var other in new[] { held?.Link, delivering }.Where(other => other != link))
        {
            other?.OnSessionEnded(SessionEnd.Left);
        }

        return refusal;
    }

    private Refusal? CheckPattern(string pattern, BayeuxSession client)
    {
        if (BayeuxChannel.CheckPattern(pattern) is not { } refusal)
        {
            return null;
        }

        return client.TakesAnyName ? ChannelName.Check(pattern, mayBePattern: true, broker.Limits) : refusal;
    }

    private Refusal? CheckSubscription(BayeuxRequest request, List<string> patterns, BayeuxSession? client)
    {
        if (request.Field("subscription").IsEmpty)
        {
            return Refusal.Missing("subscription");
        }

        if (client is null)
        {
            return sessions.NotFound(request.ClientId);
        }

        return patterns.Select(pattern => CheckPattern(pattern, client)).FirstOrDefault(invalid => invalid is not null);
    }

    private async ValueTask ChangeSubscriptionsAsync(BayeuxRequest request, Screened screened, BayeuxSession? client, IBayeuxLink link)
    {
        var patterns = JsonText.TextsOf(request.Field("subscription"));
        var refusal = CheckSubscription(request, patterns, client);
        if (refusal is not null || request.Channel == BayeuxChannel.Unsubscribe)
        {
            await replies.SendAsync(link, BayeuxReply.To(request, refusal ?? BrokerApi.Unsubscribe(client!.Session, screened, patterns)));
            return;
        }

        if (link.Lane is { } lane)
        {
            client!.Session.AdoptLane(lane);
        }

        var subscribed = await broker.SubscribeAsync(client!.Session, screened, patterns);
        await replies.SendAsync(link, BayeuxReply.To(request, subscribed));
        subscribed.Start();
    }

    private async ValueTask DisconnectAsync(BayeuxRequest request, BayeuxSession? client, IBayeuxLink link)
    {
        var (held, delivering) = client?.Leave() ?? default;
        await (held?.ReleaseAsync() ?? default);
        await replies.SendAsync(link, BayeuxReply.To(request, client is null ? sessions.NotFound(request.ClientId) : null));
        delivering?.OnSessionEnded(SessionEnd.Left);
    }
}
