using Belfry.Access;
using Belfry.Contract;
using Belfry.Rpc;
using Belfry.Sessions;
using Belfry.Telemetry;
using Microsoft.Extensions.Options;

namespace Belfry.Bayeux;

/// <summary>
/// Takes a batch through the broker, apart from any transport. With no hooks, tokens or storage every step completes at once,
/// so a message is handled entirely on the thread that read it.
/// </summary>
internal sealed class BayeuxProtocol(
    BrokerApi broker, BayeuxSessions sessions, BayeuxReplies replies, BayeuxPublishing publishing, BayeuxMeta meta, BayeuxRelay relay,
    ConnectionCaps caps, AlarmClock clock, IOptions<BelfryOptions> options)
{
    // Sockets reach these through their protocol, which saves each of them the references.
    public BrokerApi Broker => broker;

    public BayeuxReplies Replies => replies;

    public ConnectionCaps Caps => caps;

    public AlarmClock Clock => clock;

    public TimeSpan AckDelay { get; } = options.Value.Bayeux.AckDelay;

    /// <summary>
    /// Carries the requests out in order. A connect's reply may come later, and so may a publish's, through the link's
    /// window; all others are sent by the end.
    /// </summary>
    public async ValueTask HandleAsync(List<BayeuxRequest> batch, IBayeuxLink link)
    {
        BayeuxSession? busy = null;
        link.Window.BeginBatch();
        try
        {
            for (var i = 0; i < batch.Count; i++)
            {
                var session = sessions.Find(batch[i].ClientId);
                if (session is not null && session != busy)
                {
                    busy?.EndRequest();
                    await (busy = session).BeginRequestAsync();
                }

                if (relay.MustLookElsewhere(batch[i].ClientId, session))
                {
                    busy?.EndRequest();
                    busy = null;
                    if (await relay.ServeAsync(batch[i..], link))
                    {
                        break;
                    }

                    busy = session = sessions.Find(batch[i].ClientId);
                    await (busy?.BeginRequestAsync() ?? Task.CompletedTask);
                }

                await (Tracing.IsOn ? HandleTracedAsync(batch[i], session?.Session, link) : HandleAsync(batch[i], session?.Session, link));
            }

            // The session's next batch may come by another link, which knows nothing of this one's window.
            await (link.Kind == LinkKind.Socket ? Task.CompletedTask : link.Window.Pending);
        }
        finally
        {
            busy?.EndRequest();
        }
    }

    private static bool IsPublish(BayeuxRequest request) => request.Channel is null || !ChannelName.IsMeta(request.Channel);

    // Connects are left out: they are mostly waiting, and every idle client sends them.
    private async ValueTask HandleTracedAsync(BayeuxRequest request, Session? session, IBayeuxLink link)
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

    private ValueTask HandleAsync(BayeuxRequest request, Session? session, IBayeuxLink link)
    {
        var who = new Requester(link.Caller, session?.Identity, session, request.Ext);
        return session is { End: null } && IsPublish(request) && request.Depth <= broker.Limits.MaxJsonDepth && broker.TryScreen(who, out var screened)
            ? publishing.PublishAsync(request, screened, session, link)
            : ScreenAndDispatchAsync(request, who, session, link);
    }

    private async ValueTask ScreenAndDispatchAsync(BayeuxRequest request, Requester who, Session? session, IBayeuxLink link)
    {
        // A session that ended while this waited its turn, perhaps by a revocation, no longer speaks for its user.
        var identifies = request.Channel == BayeuxChannel.Handshake || (session is not { End: null } && IsPublish(request));
        var isTooDeep = request.Depth > broker.Limits.MaxJsonDepth;
        var screened = isTooDeep
            ? new Screened(who, Refusal.TooDeep(broker.Limits))
            : await broker.ScreenAsync(who, request.Channel ?? "", request.Json, identifies);
        if (screened.IsDropped)
        {
            return;
        }

        if (screened.Hooked?.Rewritten is { } json)
        {
            request = BayeuxRequest.Parse(json);
        }

        if (screened.Refusal is null && IsPublish(request))
        {
            await publishing.PublishAsync(request, screened, identifies ? null : session, link);
            return;
        }

        await link.Window.Pending;
        await (screened.Refusal is { } refusal
            ? meta.RefuseAsync(request, refusal, link, mustLeave: screened.HasBadCredentials && !isTooDeep && !IsPublish(request))
            : meta.HandleAsync(request, screened, link));
    }
}
