using Belfry.Access;
using Belfry.Engines;
using Belfry.Sessions;

namespace Belfry.Control;

/// <summary>Ends and prolongs live sessions, on every node. Each call gives the number of sessions that it reached.</summary>
internal sealed class SessionControl : IBrokerService
{
    private readonly Broker _broker;
    private readonly Admission _admission;
    private readonly Revocations _revocations;
    private readonly TokenSecrets _secrets;
    private readonly NodeQuestion<SessionFilter, int> _disconnect;
    private readonly NodeQuestion<SessionFilter, int> _revoke;
    private readonly NodeQuestion<Renewal, int> _renew;
    private readonly NodeQuestion<SessionFilter, int> _reloadSecrets;

    public SessionControl(Broker broker, IEngine engine, Admission admission, Revocations revocations, TokenSecrets secrets)
    {
        (_broker, _admission, _revocations, _secrets) = (broker, admission, revocations, secrets);
        _disconnect = new(engine.Nodes, "control.disconnect", DisconnectHere);
        _revoke = new(engine.Nodes, "control.revoke", RevokeHereAsync);
        _renew = new(engine.Nodes, "control.renew", RenewHere);
        _reloadSecrets = new(engine.Nodes, "control.secrets", ReloadSecretsHereAsync);
    }

    public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StopAsync(CancellationToken giveUp) => Task.CompletedTask;

    public async Task<int> DisconnectAsync(SessionFilter filter) => (await _disconnect.AskAsync(filter)).Sum();

    public async Task<int> RevokeAsync(string userId)
    {
        await _revocations.RevokeAsync(userId);
        return (await _revoke.AskAsync(new(userId))).Sum();
    }

    public async Task<int> RevokeSignInAsync(string userId, string signInId, TimeSpan keepFor)
    {
        await _revocations.RevokeSignInAsync(userId, signInId, keepFor);
        return (await _revoke.AskAsync(new(userId))).Sum();
    }

    /// <summary>Gives a verified identity to that user's sessions that hold the previous token. Neither token leaves this node.</summary>
    public async Task<int> RenewAsync(Identity identity, string previousToken) =>
        (await _renew.AskAsync(new(identity, Secrets.Fingerprint(previousToken)))).Sum();

    /// <summary>Replaces the shared secret. Sessions whose tokens the old one signed end when it is no longer kept.</summary>
    public async Task<int> RotateSecretAsync(string secret, TimeSpan keepOldFor)
    {
        await _secrets.RotateAsync(secret, keepOldFor);
        return (await _reloadSecrets.AskAsync(new())).Sum();
    }

    /// <summary>This node's part of <see cref="DisconnectAsync"/>.</summary>
    public int DisconnectHere(SessionFilter filter)
    {
        var sessions = filter.On(_broker).ToList();
        sessions.ForEach(session => session.Close(SessionEnd.Disconnected));
        return sessions.Count;
    }

    private async Task<int> RevokeHereAsync(SessionFilter filter)
    {
        _admission.NoteUserChange();
        var ended = 0;
        foreach (var session in filter.On(_broker))
        {
            if (await _revocations.IsRevokedAsync(session.Identity!))
            {
                session.Close(SessionEnd.Revoked);
                ended++;
            }
        }

        return ended;
    }

    private int RenewHere(Renewal renewal) => new SessionFilter(renewal.Identity.UserId).On(_broker)
        .Where(session => session.Identity?.TokenFingerprint == renewal.Previous)
        .Count(session => Admission.Renew(session, renewal.Identity) is null);

    private async Task<int> ReloadSecretsHereAsync(SessionFilter filter)
    {
        await _secrets.ReloadAsync();
        var sessions = filter.On(_broker).Where(session => session.Identity?.SecretFingerprint is not null).ToList();
        sessions.ForEach(session => session.Pass?.WatchExpiry());
        return sessions.Count;
    }

    private sealed record Renewal(Identity Identity, string Previous);
}
