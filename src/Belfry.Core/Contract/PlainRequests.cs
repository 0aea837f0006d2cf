using Belfry.Access;
using Belfry.Publishing;
using Belfry.Sessions;
using Belfry.Subscribing;
using Belfry.Telemetry;

namespace Belfry.Contract;

/// <summary>Both steps of a request in one, for a door whose requests are not Bayeux messages. Hooks see the one that would mean the same.</summary>
internal static class PlainRequests
{
    /// <summary>Authenticates the session's caller and opens the session. If that is refused, the session has ended.</summary>
    public static async ValueTask<Refusal?> ConnectAsync(this BrokerApi broker, Session session, ReadOnlyMemory<byte> ext = default)
    {
        var who = new Requester(session.Caller, null, null, ext);
        using var span = Tracing.StartRequest(Tracing.Connect, who with { Session = session });
        return span.Outcome(await broker.OpenAsync(session, await ScreenConnectAsync(broker, who)));
    }

    /// <summary>Says who a client is that comes back to a session, or why it may not connect. The session is left as it is.</summary>
    public static async ValueTask<Authentication> ReconnectAsync(this BrokerApi broker, ISessionInfo session, Caller caller, ReadOnlyMemory<byte> ext)
    {
        var who = new Requester(caller, null, null, ext);
        using var span = Tracing.StartRequest(Tracing.Connect, who with { Session = session });
        var admitted = await broker.ReadmitAsync(session, await ScreenConnectAsync(broker, who));
        span.Outcome(admitted.Refusal);
        return admitted;
    }

    /// <summary>Subscribes an open session. The door must call <see cref="Subscribed.Start"/> on the result.</summary>
    public static async ValueTask<Subscribed> SubscribeAsync(this BrokerApi broker, Session session, string pattern, ReadOnlyMemory<byte> ext = default)
    {
        var who = Requester.Of(session, ext);
        using var span = Tracing.StartRequest(Tracing.Subscribe, who, pattern);
        var request = await broker.ScreenAsync(who, "/meta/subscribe", broker.HasIncomingHooks ? AsBayeux(who, pattern) : null);
        var subscribed = await broker.SubscribeAsync(session, request, request is { Failure: null, Hooked: { } hooked } ? hooked.Subscriptions : [pattern]);
        span.Outcome(subscribed.Refusal);
        return subscribed;
    }

    public static async ValueTask<Refusal?> UnsubscribeAsync(this BrokerApi broker, Session session, string pattern)
    {
        var who = Requester.Of(session);
        var request = await broker.ScreenAsync(who, "/meta/unsubscribe", broker.HasIncomingHooks ? AsBayeux(who, pattern) : null);
        return BrokerApi.Unsubscribe(session, request, request is { Failure: null, Hooked: { } hooked } ? hooked.Subscriptions : [pattern]);
    }

    /// <summary>Shows a publish or a call to the incoming hooks, and gives the message as they leave it.</summary>
    public static async ValueTask<(Message Message, Screened Request)> ScreenAsync(this BrokerApi broker, Message message, Requester who)
    {
        var request = await broker.ScreenAsync(who, message.Channel, broker.HasIncomingHooks ? AsBayeux(who, data: message.Data) : null);
        return request is { Failure: null, Hooked: { Rewritten: { } json } hooked }
            ? (message.Rewrite(hooked.Channel, json, Extras.FromPublisher(json)), request)
            : (message, request);
    }

    public static ValueTask<Prepared> PrepareAsync(this BrokerApi broker, Message message, in Requester who) =>
        broker.TryScreen(who, out var request) ? broker.PrepareAsync(message, request) : PrepareAfterHooksAsync(broker, message, who);

    public static async ValueTask<Refusal?> PublishAsync(this BrokerApi broker, Message message, Requester who)
    {
        using var span = Tracing.StartRequest(Tracing.Publish, who, message.Channel);
        return span.Outcome(await broker.CommitAsync(await broker.PrepareAsync(message, who)));
    }

    private static async ValueTask<Prepared> PrepareAfterHooksAsync(BrokerApi broker, Message message, Requester who)
    {
        (message, var request) = await broker.ScreenAsync(message, who);
        return await broker.PrepareAsync(message, request);
    }

    private static ValueTask<Screened> ScreenConnectAsync(BrokerApi broker, in Requester who) =>
        broker.ScreenAsync(who, "/meta/handshake", broker.HasIncomingHooks && !who.Caller.IsServer ? AsBayeux(who) : null, identifies: true);

    private static byte[] AsBayeux(in Requester who, string? subscription = null, byte[]? data = null)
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
}
