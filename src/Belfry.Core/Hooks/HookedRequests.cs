using Belfry.Access;
using Belfry.Buffers;
using Belfry.Messages;
using Belfry.Sessions;

namespace Belfry.Hooks;

/// <summary>
/// Publishing and subscribing for doors other than Bayeux. The request is shown to the incoming hooks as the Bayeux
/// message that would mean the same, so that one hook guards every door.
/// </summary>
internal static class HookedRequests
{
    private static readonly Refusal s_dropped = Refusal.ByHook("A hook dropped the subscription");

    public static async ValueTask<Refusal?> PublishThroughHooksAsync(this Broker broker, Message message, Caller caller, Session? session)
    {
        if (broker.Hooks.HasIncoming)
        {
            var context = new HookContext(Envelope.Of(message), message.Channel, caller, session?.Id);
            await broker.Hooks.RunIncomingAsync(context);
            if (context.IsDropped || context.Refusal is not null)
            {
                return context.Refusal;
            }

            if (context.Rewritten is { } json)
            {
                message = new Message(context.Channel, JsonText.Member(json, "data").ToArray(), Extras.FromPublisher(json));
            }
        }

        return await broker.PublishAsync(message, caller, session);
    }

    public static async ValueTask<Refusal?> SubscribeThroughHooksAsync(this Broker broker, Session session, string pattern)
    {
        if (!broker.Hooks.HasIncoming)
        {
            return broker.Subscribe(session, session.Caller, pattern);
        }

        var context = new HookContext(SubscribeMessage(session, pattern), "/meta/subscribe", session.Caller, session.Id);
        await broker.Hooks.RunIncomingAsync(context);
        return context.IsDropped ? s_dropped : context.Refusal ?? broker.Subscribe(session, session.Caller, [.. context.Subscriptions]);
    }

    private static byte[] SubscribeMessage(Session session, string pattern)
    {
        var json = default(PooledBuffer);
        json.Append("{\"clientId\":"u8);
        json.AppendString(session.Id);
        json.Append(",\"subscription\":"u8);
        json.AppendString(pattern);
        json.Append("}"u8);
        return json.ToArrayAndRelease();
    }
}
