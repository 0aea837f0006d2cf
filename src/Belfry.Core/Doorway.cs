using Belfry.Access;
using Belfry.Buffers;
using Belfry.Messages;
using Belfry.Publishing;
using Belfry.Sessions;
using Belfry.Subscriptions;
using Belfry.Telemetry;

namespace Belfry;

/// <summary>
/// The broker for doors other than Bayeux. Each request is shown to the incoming hooks as the Bayeux message that would
/// mean the same, so that one hook guards every door. Options travel as they do there, in the JSON of an <c>ext</c>.
/// </summary>
internal sealed class Doorway(Broker broker, Admission admission, Subscriber subscriber, Publisher publisher)
{
    private static readonly Refusal s_dropped = Refusal.Verbatim("A hook dropped the request");

    public Broker Broker => broker;

    public Publisher Publisher => publisher;

    /// <summary>Authenticates the session's caller and opens the session. If that is refused, the session has ended.</summary>
    public async ValueTask<Refusal?> ConnectAsync(Session session, ReadOnlyMemory<byte> ext = default)
    {
        var who = new Requester(session.Caller, null, null, ext);
        using var span = Tracing.StartRequest(Tracing.Connect, who with { Session = session });
        var (identity, refusal) = await admission.AuthenticateAsync(who);
        who = who with { Identity = identity };
        if (refusal is null && broker.Hooks.HasIncoming && !who.Caller.IsServer)
        {
            (var context, who) = await HookAsync("/meta/handshake", AsBayeux(who, null), who);
            refusal = context.IsDropped ? s_dropped : context.Refusal;
        }

        if (refusal is not null)
        {
            session.Close(SessionEnd.For(refusal));
        }

        return span.Outcome(refusal ?? await admission.OpenAsync(session, who));
    }

    /// <summary>Subscribes an open session. The door must call <see cref="Subscribed.Start"/> on the result.</summary>
    public async ValueTask<Subscribed> SubscribeAsync(Session session, string pattern, ReadOnlyMemory<byte> ext = default)
    {
        var who = Requester.Of(session, ext);
        using var span = Tracing.StartRequest(Tracing.Subscribe, who, pattern);
        var subscribed = await (broker.Hooks.HasIncoming ? SubscribeAfterHooksAsync(who, pattern) : subscriber.SubscribeAsync(who, [pattern]));
        span.Outcome(subscribed.Refusal);
        return subscribed;
    }

    /// <summary>The first step of publishing; <see cref="Publisher.CommitAsync"/> is the second.</summary>
    public ValueTask<Prepared> PrepareAsync(Message message, in Requester who) =>
        broker.Hooks.HasIncoming ? PrepareAfterHooksAsync(message, who) : publisher.PrepareAsync(message, who);

    public async ValueTask<Refusal?> PublishAsync(Message message, Requester who)
    {
        using var span = Tracing.StartRequest(Tracing.Publish, who, message.Channel);
        return span.Outcome(await publisher.CommitAsync(await PrepareAsync(message, who)));
    }

    private static byte[] AsBayeux(in Requester who, string? subscription, byte[]? data = null)
    {
        var json = default(PooledBuffer);
        json.Append("{"u8);
        json.AppendMember("\"clientId\":"u8, who.Session?.Id);
        json.AppendMember("\"subscription\":"u8, subscription);
        json.AppendMember("\"data\":"u8, data.AsSpan());
        json.AppendMember("\"ext\":"u8, who.Ext.Span);
        json.CloseWith("}"u8);
        return json.ToArrayAndRelease();
    }

    private async ValueTask<Subscribed> SubscribeAfterHooksAsync(Requester who, string pattern)
    {
        (var context, who) = await HookAsync("/meta/subscribe", AsBayeux(who, pattern), who);
        return (context.IsDropped ? s_dropped : context.Refusal) is { } refusal
            ? Subscribed.Not(refusal)
            : await subscriber.SubscribeAsync(who, context.Subscriptions);
    }

    private async ValueTask<Prepared> PrepareAfterHooksAsync(Message message, Requester who)
    {
        (var context, who) = await HookAsync(message.Channel, AsBayeux(who, null, message.Data), who);
        return context.IsDropped || context.Refusal is not null
            ? new Prepared(null, context.Refusal)
            : await publisher.PrepareAsync(context.Rewritten is { } json ? message.Rewrite(context.Channel, json, Extras.FromPublisher(json)) : message, who);
    }

    private async ValueTask<(HookContext, Requester)> HookAsync(string channel, byte[] json, Requester who)
    {
        var context = new HookContext(json, channel, who.Caller, who.Session?.Id, who.Identity);
        await broker.Hooks.RunIncomingAsync(context);
        return (context, who with { Ext = context.FinalExt, IsAllowed = context.IsAllowed });
    }
}
