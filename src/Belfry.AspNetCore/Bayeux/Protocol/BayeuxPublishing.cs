using Belfry.Access;
using Belfry.Messages;
using Belfry.Publishing;
using Belfry.Rpc;

namespace Belfry.Bayeux;

/// <summary>Bayeux's publish, and the render_sync gem's batch of them.</summary>
internal sealed class BayeuxPublishing(Broker broker, Publisher publisher, Doorway doorway, BayeuxHooks hooks, BayeuxCalls calls)
{
    /// <summary>
    /// It may return while the message is still being stored, so that the link's next one can share the commit. The reply
    /// is then part of the link's <see cref="IBayeuxLink.Window"/>.
    /// </summary>
    public async ValueTask PublishAsync(BayeuxRequest request, Requester who, IBayeuxLink link)
    {
        if (RpcMethods.IsCall(request.Channel))
        {
            await link.Window.Pending;
            await calls.CallAsync(request, who, link);
            return;
        }

        if (request.Channel == RenderSyncScheme.BatchChannel && broker.Options.RenderSync is { } renderSync)
        {
            await link.Window.Pending;
            await hooks.ReplyAsync(
                link, BayeuxReply.To(request, RenderSyncScheme.CheckToken(renderSync, who) ?? await PublishBatchAsync(request, who)));
            return;
        }

        var refusal = Check(request) ?? (link.Window.Setback is { } setback && IsKeyed(who) ? setback : null);
        var prepared = refusal is not null ? new Prepared(null, refusal) : await publisher.PrepareAsync(MessageOf(request), who);
        if (prepared.Refusal is { Code: 429 or 503 } && IsKeyed(who))
        {
            link.Window.Setback = prepared.Refusal;
        }

        await link.Window.BeforeAsync(prepared.Message);
        var earlier = link.Window.Pending;
        var commit = publisher.CommitAsync(prepared);
        if (commit.IsCompleted && earlier.IsCompleted)
        {
            await hooks.ReplyAsync(link, BayeuxReply.To(request, await commit));
        }
        else
        {
            link.Window.Add(prepared.Message, ReplyLaterAsync(request, link, earlier, commit));
        }
    }

    private static bool IsKeyed(in Requester who) => !who.ExtField("key").IsEmpty;

    private static Refusal? Check(BayeuxRequest request) =>
        request.Channel is null ? Refusal.Missing("channel")
            : request.Data.IsEmpty ? Refusal.Missing("data") : BayeuxChannel.CheckName(request.Channel);

    // The data is copied out, or one small message in a queue would keep its whole batch alive.
    private static Message MessageOf(BayeuxRequest request) =>
        new(request.Channel!, request.Data.ToArray(), request.HasOtherFields ? Extras.FromPublisher(request.Json.Span) : null);

    private async Task ReplyLaterAsync(BayeuxRequest request, IBayeuxLink link, Task earlier, ValueTask<Refusal?> commit)
    {
        var refusal = await commit;
        await earlier;
        await hooks.ReplyAsync(link, BayeuxReply.To(request, refusal));
    }

    // Each is checked by its own ext, and one that fails does not hold back the rest: the gem never looks at the reply.
    private async ValueTask<Refusal?> PublishBatchAsync(BayeuxRequest wrapper, Requester who)
    {
        if (BayeuxRequest.ParseBatch(wrapper.Data, broker.Limits, out var batch) is { } malformed)
        {
            return malformed == BayeuxRequest.Malformed ? Refusal.BadField("data", "a list of messages") : malformed;
        }

        List<Prepared> prepared = [];
        foreach (var request in batch)
        {
            prepared.Add(Check(request) is { } refusal
                ? new Prepared(null, refusal)
                : await doorway.PrepareAsync(MessageOf(request), who with { Ext = request.Ext, IsAllowed = false }));
        }

        return await publisher.CommitAllAsync(prepared.Where(one => one.Message is not null))
            ?? prepared.Find(one => one.Refusal is not null).Refusal;
    }
}
