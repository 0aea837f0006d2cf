using Belfry.Access;
using Belfry.Contract;
using Belfry.Publishing;
using Belfry.Rpc;
using Belfry.Sessions;
using Microsoft.Extensions.Options;

namespace Belfry.Bayeux;

/// <summary>Bayeux's publish, and the render_sync gem's batch of them.</summary>
internal sealed class BayeuxPublishing(IOptions<BelfryOptions> options, RuleSet rules, BrokerApi broker, BayeuxReplies replies, BayeuxCalls calls)
{
    /// <summary>
    /// It may return while the message is still being stored, so that the link's next one can share the commit. The reply
    /// is then part of the link's <see cref="IBayeuxLink.Window"/>.
    /// </summary>
    public async ValueTask PublishAsync(BayeuxRequest request, Screened screened, Session? session, IBayeuxLink link)
    {
        if (RpcMethods.IsCall(request.Channel))
        {
            await link.Window.Pending;
            await calls.CallAsync(request, screened.Who, session, link);
            return;
        }

        if (request.Channel == RenderSyncScheme.BatchChannel && options.Value.RenderSync is { } renderSync)
        {
            await link.Window.Pending;
            var failure = RenderSyncScheme.CheckToken(renderSync, screened.Who) ?? await PublishBatchAsync(request, screened.Who, session);
            await replies.SendAsync(link, BayeuxReply.To(request, failure));
            return;
        }

        // Asked before it is prepared too, so that it does not use up the rate that the retry needs.
        var sender = new Sender(replies, link, request);
        var refusal = Check(request, screened.Who, session) ?? PublishWindow.SetbackOf(sender);
        var prepared = refusal is not null ? new Prepared(null, refusal) : await broker.PrepareAsync(MessageOf(request), screened);
        await broker.CommitAsync(sender, prepared);
    }

    // A client whose session has just gone may have sent ext.belfry, and must not be told for good that its name is invalid.
    private static bool MayUseAnyName(BayeuxRequest request, in Requester who, Session? session) =>
        session?.Handler is BayeuxSession client ? client.TakesAnyName : request.ClientId is not null || !who.ExtField("belfry").IsEmpty;

    private Refusal? Check(BayeuxRequest request, in Requester who, Session? session)
    {
        if (request.Channel is null)
        {
            return Refusal.Missing("channel");
        }

        if (request.Data.IsEmpty)
        {
            return Refusal.Missing("data");
        }

        if (ChannelName.SuitsEveryClient(request.Channel) || MayUseAnyName(request, who, session))
        {
            return null;
        }

        // Anyone may publish to an id as it is spelled, since Faye's subscribers hear it escaped.
        return ChannelName.Check(request.Channel, mayBePattern: false, broker.Limits) ?? BayeuxChannel.CheckName(rules.Spellings.Canonical(request.Channel));
    }

    // The data is copied out, or one small message in a queue would keep its whole batch alive.
    private static Message MessageOf(BayeuxRequest request) =>
        new(request.Channel!, request.Data.ToArray(), request.HasOtherFields ? Extras.FromPublisher(request.Json.Span) : null);

    // Each is checked by its own ext, and one that fails does not hold back the rest: the gem never looks at the reply.
    private async ValueTask<Refusal?> PublishBatchAsync(BayeuxRequest wrapper, Requester who, Session? session)
    {
        if (BayeuxRequest.ParseBatch(wrapper.Data, broker.Limits, out var batch) is { } malformed)
        {
            return malformed == BayeuxRequest.Malformed ? Refusal.BadField("data", "a list of messages") : malformed;
        }

        List<Prepared> prepared = [];
        foreach (var request in batch)
        {
            prepared.Add(Check(request, who, session) is { } refusal
                ? new Prepared(null, refusal)
                : await broker.PrepareAsync(MessageOf(request), who with { Ext = request.Ext, IsAllowed = false }));
        }

        return await broker.CommitAllAsync(prepared.Where(one => one.Message is not null))
            ?? prepared.Find(one => one.Refusal is not null).Refusal;
    }

    private readonly struct Sender(BayeuxReplies replies, IBayeuxLink link, BayeuxRequest request) : IPublishSender
    {
        public ref PublishWindow Window => ref link.Window;

        // Only a publish with a key can safely be retried.
        public bool IsSetBackBy(Refusal refusal) =>
            refusal.Code is 429 or 503 && !new Requester(link.Caller, null, null, request.Ext).ExtField("key").IsEmpty;

        public ValueTask FinishAsync(Refusal? refusal) => replies.SendAsync(link, BayeuxReply.To(request, refusal));
    }
}
