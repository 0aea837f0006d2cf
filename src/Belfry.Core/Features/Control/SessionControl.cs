using Belfry.Access;
using Belfry.Authorizing;
using Belfry.Engines;
using Belfry.Sessions;

namespace Belfry.Control;

/// <summary>Ends and prolongs live sessions, on every node. Each call gives the number of sessions that it reached.</summary>
internal sealed class SessionControl : IBrokerService
{
    private readonly SessionRegistry _sessions;
    private readonly SessionAuthorizer _authorizer;
    private readonly Orders _orders;
    private readonly Revocations _revocations;
    private readonly TokenSecrets _secrets;
    private readonly NodeRequest<Request, int> _disconnect;
    private readonly NodeRequest<Request, int> _revoke;
    private readonly NodeRequest<Renewal, int> _renew;
    private readonly NodeRequest<Request, int> _reloadSecrets;

    public SessionControl(
        SessionRegistry sessions, SessionAuthorizer authorizer, IEngine engine, Orders orders, Revocations revocations, TokenSecrets secrets)
    {
        (_sessions, _authorizer, _orders, _revocations, _secrets) = (sessions, authorizer, orders, revocations, secrets);
        _disconnect = new(engine.Nodes, "control.disconnect", request => ObeyAsync(request, Order.Disconnect));
        _revoke = new(engine.Nodes, "control.revoke", request => ObeyAsync(request, Order.RevokeSignIn));
        _renew = new(engine.Nodes, "control.renew", RenewHere);
        _reloadSecrets = new(engine.Nodes, "control.secrets", request => ObeyAsync(request, Order.RotateSecret));
    }

    public Task<int> DisconnectAsync(SessionFilter filter) =>
        GiveAsync(_disconnect, new(Order.Disconnect) { UserId = filter.UserId, PublicId = filter.PublicId });

    public async Task<int> RevokeAsync(string userId)
    {
        await _revocations.RevokeAsync(userId);
        return await GiveAsync(_revoke, new(Order.Revoke) { UserId = userId });
    }

    public async Task<int> RevokeSignInAsync(string userId, string signInId, TimeSpan keepFor)
    {
        await _revocations.RevokeSignInAsync(userId, signInId, keepFor);
        return await GiveAsync(_revoke, new(Order.RevokeSignIn) { UserId = userId });
    }

    /// <summary>Gives a verified identity to that user's sessions that hold the previous token. Neither token leaves this node.</summary>
    public async Task<int> RenewAsync(Identity identity, string previousToken) =>
        (await _renew.AskAsync(new(identity, Secrets.Fingerprint(previousToken)))).Sum();

    /// <summary>Replaces the shared secret. Sessions whose tokens the old one signed end when it is no longer kept.</summary>
    public async Task<int> RotateSecretAsync(string secret, TimeSpan keepOldFor)
    {
        // Or a node that has missed a rotation would bring a retired secret back.
        await _secrets.ReloadAsync();
        await _secrets.RotateAsync(secret, keepOldFor);
        return await GiveAsync(_reloadSecrets, new(Order.RotateSecret));
    }

    private async Task<int> GiveAsync(NodeRequest<Request, int> question, Order order) =>
        (await question.AskAsync(new(order.UserId, order.PublicId, await _orders.LogAsync(order)))).Sum();

    private Task<int> ObeyAsync(Request request, string kind) =>
        _orders.ObeyAsync(request.Order ?? new(kind) { UserId = request.UserId, PublicId = request.PublicId });

    private int RenewHere(Renewal renewal) => new SessionFilter(renewal.Identity.UserId).On(_sessions)
        .Where(session => session.Identity?.TokenFingerprint == renewal.Previous)
        .Count(session => _authorizer.Renew(session, renewal.Identity) is null);

    // Nodes of the first release send and read only the first two.
    private sealed record Request(string? UserId, string? PublicId, Order? Order);

    private sealed record Renewal(Identity Identity, string Previous);
}
