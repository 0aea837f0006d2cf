using Belfry.Authorizing;
using Belfry.Engines;
using Belfry.Sessions;
using Microsoft.Extensions.Options;

namespace Belfry.Control;

/// <summary>Makes and ends subscriptions for the backend, on every node.</summary>
internal sealed class SubscriptionControl : IBrokerService, IDisposable
{
    private readonly LimitOptions _limits;
    private readonly UserSpellings _spellings;
    private readonly SessionRegistry _sessions;
    private readonly NodeSubscriptions _node;
    private readonly SessionAuthorizer _authorizer;
    private readonly StandingSubscriptions _standing;
    private readonly Orders _orders;
    private readonly NodeRequest<UserChange, bool> _ofUsers;
    private readonly NodeRequest<ListenerChange, bool> _ofListeners;
    private readonly SemaphoreSlim _catchingUp = new(1);

    public SubscriptionControl(
        IOptions<BelfryOptions> options, RuleSet rules, SessionRegistry sessions, NodeSubscriptions node, IEngine engine, SessionAuthorizer authorizer,
        StandingSubscriptions standing, Orders orders)
    {
        (_limits, _spellings, _sessions, _node) = (options.Value.Limits, rules.Spellings, sessions, node);
        (_authorizer, _standing, _orders) = (authorizer, standing, orders);
        _ofUsers = new(engine.Nodes, "control.standing", CatchUpAsync);
        _ofListeners = new(engine.Nodes, "control.listeners", ApplyAsync);
    }

    public void Dispose() => _catchingUp.Dispose();

    /// <summary>Changes the users' standing subscriptions, and their live sessions before it returns.</summary>
    public async Task<Refusal?> ChangeForUsersAsync(string[] userIds, string[] channels, bool subscribe)
    {
        // More than a session may hold would lock the user out.
        foreach (var userId in subscribe ? userIds : [])
        {
            if ((await _standing.ListAsync(userId)).UnionBy(channels, _spellings.Canonical).Count() > _limits.MaxSubscriptions)
            {
                return Refusal.TooManySubscriptions(_limits) with { Subject = userId };
            }
        }

        await Task.WhenAll(userIds.Select(id =>
            subscribe ? _standing.AddAsync(id, channels).AsTask() : _standing.RemoveAsync(id, channels).AsTask()));
        var order = subscribe ? null : await _orders.LogAsync(new(Order.UnsubscribeUsers) { Targets = userIds, Channels = channels });
        await _ofUsers.AskAsync(new(userIds, channels, order));
        return null;
    }

    /// <summary>Changes the sessions that are in one of some channels now. Nothing is stored.</summary>
    public async Task ChangeForListenersAsync(string[] listeningTo, string[] channels, bool subscribe)
    {
        var order = subscribe ? null : await _orders.LogAsync(new(Order.UnsubscribeListeners) { Targets = listeningTo, Channels = channels });
        await _ofListeners.AskAsync(new(listeningTo, channels, subscribe, order));
    }

    private async Task SetAsync(Session session, string[] channels, Func<string, bool> isSubscribed, bool isStanding)
    {
        foreach (var channel in channels)
        {
            if (isSubscribed(channel))
            {
                await _node.ImposeAsync(session, channel, isStanding);
            }
            else
            {
                Array.ForEach(_spellings.All(channel), session.Withdraw);
            }
        }
    }

    // It goes by the store, one change at a time, so that sessions agree with it even when a subscribe and an unsubscribe cross.
    private async Task<bool> CatchUpAsync(UserChange change)
    {
        if (change.Order is { } order)
        {
            await _orders.ObeyAsync(order);
        }

        _authorizer.NoteUserChange();
        await _catchingUp.WaitAsync();
        try
        {
            foreach (var userId in change.UserIds.Where(userId => _sessions.SessionsOf(userId).Any()))
            {
                var standing = (await _standing.ListAsync(userId)).SelectMany(_spellings.All).ToHashSet();
                foreach (var session in _sessions.SessionsOf(userId))
                {
                    await SetAsync(session, change.Channels, standing.Contains, isStanding: true);
                }
            }

            return true;
        }
        finally
        {
            _catchingUp.Release();
        }
    }

    private async Task<bool> ApplyAsync(ListenerChange change)
    {
        if (change.Order is { } order)
        {
            await _orders.ObeyAsync(order);
            return true;
        }

        foreach (var session in change.ListeningTo.SelectMany(channel => new SessionFilter(Channel: channel).On(_sessions)).ToHashSet())
        {
            await SetAsync(session, change.Channels, _ => change.Subscribe, isStanding: false);
        }

        return true;
    }

    // Only a change that takes channels away has an order, and nodes of the first release neither send nor read it.
    private sealed record UserChange(string[] UserIds, string[] Channels, Order? Order);

    private sealed record ListenerChange(string[] ListeningTo, string[] Channels, bool Subscribe, Order? Order);
}
