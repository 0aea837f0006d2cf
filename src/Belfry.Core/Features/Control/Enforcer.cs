using Belfry.Access;
using Belfry.Authorizing;
using Belfry.Sessions;

namespace Belfry.Control;

/// <summary>
/// Takes access away from this node's sessions. It gives none, and so never waits for a message from the engine: those are
/// held back while a node that was away is doing this.
/// </summary>
internal sealed class Enforcer(
    SessionRegistry registry, RuleSet rules, SessionAuthorizer authorizer, Revocations revocations, TokenSecrets secrets, StandingSubscriptions standing)
{
    private const int ReadsAtOnce = 500;

    private static readonly TimeSpan s_longestSettling = TimeSpan.FromSeconds(1);

    /// <param name="order">What to do.</param>
    /// <param name="givenAt">Sessions that were opened after this are spared.</param>
    /// <returns>The number of sessions that it reached.</returns>
    public async Task<int> ApplyAsync(Order order, DateTimeOffset givenAt)
    {
        authorizer.NoteUserChange();
        return order.Kind switch
        {
            Order.Disconnect => await CloseAsync(Older(new(order.UserId, PublicId: order.PublicId)), SessionEnd.Disconnected),
            Order.Revoke => await RevokeAsync(Older(new(order.UserId))),
            Order.RevokeSignIn => await EndRevokedAsync(new SessionFilter(order.UserId).On(registry)),
            Order.UnsubscribeUsers => await WithdrawFromUsersAsync(order.Targets.SelectMany(user => Older(new(user))), order.Channels),
            Order.UnsubscribeListeners =>
                Withdraw([.. order.Targets.SelectMany(channel => Older(new(Channel: channel))).Distinct()], Spelled(order.Channels)),
            Order.RotateSecret => await ReloadSecretsAsync(),
            _ => 0,
        };

        List<Session> Older(SessionFilter filter) => [.. filter.On(registry).Where(session => session.OpenedAt <= givenAt)];
    }

    /// <summary>Holds every session against what is stored, which also shows the orders that are in no log.</summary>
    public async Task ReviewAllAsync()
    {
        authorizer.NoteUserChange();
        await ReloadSecretsAsync();
        foreach (var sessions in new SessionFilter().On(registry).Where(session => session.UserId is not null).Chunk(ReadsAtOnce))
        {
            await Task.WhenAll(sessions.Select(WithdrawFormerStandingAsync).Append(EndRevokedAsync(sessions)));
        }
    }

    // A backend may say goodbye and then disconnect, and that message may still be in a lane or with the outgoing hooks.
    private static async Task<int> CloseAsync(List<Session> sessions, SessionEnd end)
    {
        var settling = Task.WhenAll(sessions.Select(session => session.SettleAsync()));
        await settling.WaitAsync(s_longestSettling).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        sessions.ForEach(session => session.Close(end));
        return sessions.Count;
    }

    private static int Withdraw(List<Session> sessions, string[] patterns)
    {
        sessions.ForEach(session => Array.ForEach(patterns, session.Withdraw));
        return sessions.Count;
    }

    private string[] Spelled(IEnumerable<string> channels) => [.. channels.SelectMany(rules.Spellings.All)];

    // The tokens first, or a client could be back with one before it is void. The sessions end even if that fails.
    private async Task<int> RevokeAsync(List<Session> sessions)
    {
        try
        {
            await Task.WhenAll(sessions.Select(session => revocations.IncludeAsync(session.Identity!)));
            return sessions.Count;
        }
        finally
        {
            await CloseAsync(sessions, SessionEnd.Revoked);
        }
    }

    private async Task<int> EndRevokedAsync(IEnumerable<Session> sessions)
    {
        var revoked = await Task.WhenAll(sessions.Select(async session => await revocations.IsRevokedAsync(session.Identity!) ? session : null));
        return await CloseAsync([.. revoked.OfType<Session>()], SessionEnd.Revoked);
    }

    // A channel that is standing has been given again since.
    private async Task<int> WithdrawFromUsersAsync(IEnumerable<Session> sessions, string[] channels) =>
        (await Task.WhenAll(sessions.GroupBy(session => session.UserId!).Select(async user =>
            Withdraw([.. user], [.. Spelled(channels).Except(Spelled(await standing.ListAsync(user.Key)))])))).Sum();

    private async Task WithdrawFormerStandingAsync(Session session)
    {
        if (session.Subscriptions().Where(one => one.IsStanding).Select(one => one.Pattern).ToList() is [_, ..] held)
        {
            Withdraw([session], [.. held.Except(Spelled(await standing.ListAsync(session.UserId!)))]);
        }
    }

    private async Task<int> ReloadSecretsAsync()
    {
        await secrets.ReloadAsync();
        var sessions = new SessionFilter().On(registry).Where(session => session.Identity?.SecretFingerprint is not null).ToList();
        sessions.ForEach(session => session.Attached<SessionRegistration>()?.WatchExpiry());
        return sessions.Count;
    }
}
