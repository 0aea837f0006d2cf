using Belfry.Access;
using Belfry.Authorizing;
using Belfry.Engines;
using Belfry.Hooks;
using Belfry.Publishing;
using Belfry.Rpc;
using Belfry.Sessions;
using Belfry.Subscribing;
using Belfry.Telemetry;
using Microsoft.Extensions.Options;

namespace Belfry.Contract;

/// <summary>
/// How doors connect, subscribe, publish and call. A request is first screened, and only a <see cref="Screened"/> one is carried
/// out. Hooks see a request as a Bayeux message, so that one hook guards every door: a door that has such a message screens
/// it itself, and the others use <see cref="PlainRequests"/>. Deliveries come through the session's <see cref="ISessionHandler"/>.
/// </summary>
internal sealed class BrokerApi(
    IOptions<BelfryOptions> options, SessionRegistry sessions, SessionAuthorizer authorizer, Subscriber subscriber, Publisher publisher, RpcCalls calls,
    HookPipeline hooks, NodeSubscriptions node, Totals totals, SessionLog log, NodeState state, IOrderLog? orders = null)
{
    public LimitOptions Limits { get; } = options.Value.Limits;

    public bool HasIncomingHooks => hooks.HasIncoming;

    public bool HasOutgoingHooks => hooks.HasOutgoing;

    /// <summary>Await this before running the host's own code, which must never block an event loop.</summary>
    public HookThreads HostThreads => hooks.Threads;

    /// <inheritdoc cref="SessionRegistry.Create"/>
    public Session CreateSession(ISessionHandler handler, Caller caller, string? id = null) => sessions.Create(handler, caller, id);

    /// <summary>Whether the session takes a place that a cap counts.</summary>
    public static bool IsUnderCap(Session session) => session.Attached<SessionRegistration>() is { IsUnderCap: true };

    /// <summary>Screens the request of someone who is known already, if that takes no waiting.</summary>
    public bool TryScreen(in Requester who, out Screened request)
    {
        request = new Screened(who);
        return !hooks.HasIncoming;
    }

    /// <param name="who">Its sender. Options travel as they do in Bayeux, in the JSON of an <c>ext</c>.</param>
    /// <param name="channel">The channel of the message.</param>
    /// <param name="message">The request as a Bayeux message, or nothing if the hooks are not to see it.</param>
    /// <param name="identifies">Whether no session speaks for the sender, so that its credentials must be checked.</param>
    public async ValueTask<Screened> ScreenAsync(Requester who, string channel, ReadOnlyMemory<byte> message, bool identifies = false)
    {
        if (identifies)
        {
            var (identity, refusal) = await authorizer.AuthenticateAsync(who);
            who = who with { Identity = identity, Session = null };
            if (refusal is not null)
            {
                return new Screened(who, refusal.Of(null, ChannelName.IsMeta(channel) ? null : channel));
            }
        }

        if (!hooks.HasIncoming || message.IsEmpty)
        {
            return new Screened(who);
        }

        var context = new HookContext(message, channel, who.Caller, who.Session?.Id, who.Identity);
        await hooks.RunIncomingAsync(context);
        var ext = context.Rewritten is null ? who.Ext : context.FinalExt;
        var stopped = context.Refusal?.Of(who.Identity?.UserId, ChannelName.IsMeta(channel) ? null : channel);
        return new Screened(who with { Ext = ext, IsAllowed = context.IsAllowed }, stopped, context);
    }

    /// <summary>Shows a reply, as a Bayeux message, to the outgoing hooks. Deliveries pass them by themselves.</summary>
    public async Task<HookContext> ScreenReplyAsync(byte[] reply, string channel, Caller caller, Session? session)
    {
        var context = new HookContext(reply, channel, caller, session?.Id, session?.Identity);
        await hooks.RunOutgoingAsync(context);
        return context;
    }

    /// <summary>If it is refused, the session has ended.</summary>
    public ValueTask<Refusal?> OpenAsync(Session session, in Screened request)
    {
        if (request.Failure is not { } refusal)
        {
            return authorizer.OpenAsync(session, request.Who);
        }

        session.Close(SessionEnd.For(refusal));
        return new(refusal);
    }

    /// <summary>Judges a connect that is to take an open session up again, as it would one for a new session.</summary>
    public ValueTask<Authentication> ReadmitAsync(ISessionInfo session, in Screened request) =>
        request.Failure is { } refusal ? new(new Authentication(null, refusal)) : authorizer.AskBackendAsync(request.Who with { Session = session });

    /// <inheritdoc cref="SessionAuthorizer.Renew"/>
    public Refusal? Renew(Session session, Identity identity) => authorizer.Renew(session, identity);

    /// <inheritdoc cref="SessionAuthorizer.RenewAsync"/>
    public ValueTask<Refusal?> RenewAsync(Session session, in Screened request) => authorizer.RenewAsync(session, request.Who);

    /// <summary>
    /// For what a client sends straight to the application, past the checks of a publish or a call: why it must not get there.
    /// It waits for as long as the node is away from its cluster, unless the session ends or the node stops.
    /// </summary>
    public ValueTask<Refusal?> WaitForOrdersAsync(Session session) => orders is null ? default : MissedOrders.WaitAsync(orders, session, state);

    /// <summary>Subscribes to all of the patterns or none. The door must call <see cref="Subscribed.Start"/> on the result.</summary>
    public ValueTask<Subscribed> SubscribeAsync(Session session, in Screened request, IReadOnlyList<string> patterns) =>
        request.Failure is { } refusal ? new(Subscriber.Refuse(refusal, request.Who, patterns)) : subscriber.SubscribeAsync(session, request.Who, patterns);

    /// <inheritdoc cref="Subscriber.JoinAsync"/>
    public ValueTask<Refusal?> JoinAsync(Session session, string channel) => subscriber.JoinAsync(session, channel);

    /// <inheritdoc cref="NodeSubscriptions.CatchUpWithAsync"/>
    public Task CatchUpWithAsync(string pattern) => node.CatchUpWithAsync(pattern);

    /// <inheritdoc cref="Subscriber.Unsubscribe"/>
    public static Refusal? Unsubscribe(Session session, in Screened request, IReadOnlyList<string> patterns) =>
        request.Failure ?? Subscriber.Unsubscribe(session, patterns);

    /// <summary>Checks a message. Committing it is a step of its own, so that a batch can be checked whole before any of it goes out.</summary>
    public ValueTask<Prepared> PrepareAsync(Message message, in Screened request) =>
        request.IsDropped || request.Refusal is not null ? new(new Prepared(null, request.Refusal)) : publisher.PrepareAsync(message, request.Who);

    /// <inheritdoc cref="Publisher.CommitAsync"/>
    public ValueTask<Refusal?> CommitAsync(in Prepared prepared) => publisher.CommitAsync(prepared);

    /// <inheritdoc cref="PublishWindow.SendAsync"/>
    public ValueTask CommitAsync<TSender>(TSender sender, in Prepared prepared)
        where TSender : IPublishSender => PublishWindow.SendAsync(sender, publisher, prepared);

    /// <summary>Publishes several in order, letting neighbours share a commit. It gives the first refusal, and sends no more after it.</summary>
    public ValueTask<Refusal?> CommitAllAsync(IEnumerable<Prepared> batch) => publisher.CommitAllAsync(batch);

    /// <summary>Gives one session a message from the application, past its subscriptions but through the outgoing hooks.</summary>
    public void Deliver(Session session, Message message)
    {
        totals.MessagesOut.Add(1);
        session.DeliverUnasked(message);
    }

    public RpcMethod? FindMethod(string channel) => calls.Methods.Find(channel);

    /// <inheritdoc cref="RpcCalls.Start"/>
    public void StartCall(Session session, RpcCall call) => calls.Start(session, call);

    /// <inheritdoc cref="Totals.CountRefusal"/>
    public void CountRefusal(Refusal refusal) => totals.CountRefusal(refusal);

    /// <inheritdoc cref="SessionLog.TooSlow"/>
    public void ReportTooSlow(Session? session, SessionEnd end) => log.TooSlow(session, end);
}
