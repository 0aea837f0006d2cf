using Belfry.Access;
using Belfry.Control;
using Belfry.Engines;
using Belfry.Subscriptions;

namespace Belfry.Sessions;

/// <summary>Lets sessions in, and keeps them in only for as long as their tokens hold.</summary>
internal sealed class Admission(
    Broker broker, Authenticator authenticator, TokenSecrets secrets, Revocations revocations, StandingSubscriptions standing,
    BackendCallback callback, ConnectionCaps caps)
{
    private static readonly Refusal s_otherUser = Refusal.BadToken("is for another user than the session");

    private int _userChanges;

    /// <summary>Who the requester is. An engine that cannot say whether a token is revoked makes that a refusal.</summary>
    public async ValueTask<Authentication> AuthenticateAsync(Requester who)
    {
        try
        {
            return await authenticator.AuthenticateAsync(who);
        }
        catch (EngineException error)
        {
            return new(null, error.Refusal);
        }
    }

    /// <summary>Opens a session for an authenticated requester that has passed the incoming hooks, or else ends it.</summary>
    public async ValueTask<Refusal?> OpenAsync(Session session, Requester who)
    {
        Refusal? refusal = null;
        session.Identity = who.Identity;
        if (!who.Caller.IsTrusted && callback.Covers(CallbackEvent.Connect))
        {
            var verdict = await callback.AskAsync(CallbackEvent.Connect, who with { Session = session });
            (refusal, session.Identity) = (verdict.Refusal, Amend(who.Identity, verdict));
        }

        refusal ??= Enter(session);
        if (refusal is null && session.Identity is { UserId: not null })
        {
            refusal = await ApplyUserStateAsync(session);
        }

        if (refusal is not null)
        {
            session.Close(SessionEnd.For(refusal));
        }

        return refusal;
    }

    /// <summary>Takes up the token that came with a later request, if it is a new one.</summary>
    public async ValueTask<Refusal?> RenewAsync(Session session, Requester who)
    {
        var explicitToken = who.ExtString("token");
        var token = explicitToken ?? who.Caller.Credentials?.Token ?? who.Caller.Credentials?.Cookie;
        if (token is null || Secrets.Fingerprint(token) == session.Identity?.TokenFingerprint)
        {
            return null;
        }

        // A socket's URL or header keeps the token that it opened with, long after a newer one has replaced it.
        var (identity, refusal) = await AuthenticateAsync(who);
        return explicitToken is not null ? refusal ?? (identity is null ? null : Renew(session, identity))
            : identity?.ExpiresAt > session.Identity?.ExpiresAt && identity?.UserId == session.UserId ? Renew(session, identity!)
            : null;
    }

    /// <summary>Gives the session a newer identity of the same user, and ends the subscriptions that this no longer allows.</summary>
    public Refusal? Renew(Session session, Identity identity)
    {
        if (session.Identity is null || identity.UserId != session.UserId)
        {
            return s_otherUser;
        }

        session.Identity = identity;
        foreach (var subscription in session.Subscriptions().Where(one => one.RestsOnRules && !broker.Access.MayHear(identity, one.Pattern)))
        {
            session.Withdraw(subscription.Pattern);
        }

        session.Pass?.WatchExpiry();
        return null;
    }

    /// <summary>Called after storing a revocation or a standing subscription, and before looking for that user's sessions.</summary>
    public void NoteUserChange() => Interlocked.Increment(ref _userChanges);

    private static Identity? Amend(Identity? identity, in Verdict verdict)
    {
        var amended = verdict.Change("user").IsEmpty ? identity : (identity ?? new Identity()).WithUser(verdict.Change("user"));
        return verdict.Change("info") is { IsEmpty: false } info ? (amended ?? new Identity()) with { Info = info.ToArray() } : amended;
    }

    private Refusal? Enter(Session session)
    {
        if (caps.Take(session.Caller, session.UserId, out var counted) is { } full)
        {
            return full;
        }

        session.Pass = counted is null && session.Identity is null ? null : new SessionPass(session, secrets, caps, counted);
        var refusal = broker.Open(session);
        session.Pass?.WatchExpiry();
        return refusal;
    }

    // The session is already listed under its user, so a change stored from now on will find it. One that was under way
    // may have missed it and also been missed by the read: then it is read again.
    private async ValueTask<Refusal?> ApplyUserStateAsync(Session session)
    {
        try
        {
            IReadOnlyList<string> applied = [];
            for (var seen = Volatile.Read(ref _userChanges) - 1; seen != Volatile.Read(ref _userChanges);)
            {
                seen = Volatile.Read(ref _userChanges);
                if (await revocations.IsRevokedAsync(session.Identity!))
                {
                    return Refusal.TokenRevoked;
                }

                var patterns = await standing.ListAsync(session.UserId!);
                applied.Except(patterns).ToList().ForEach(session.Withdraw);
                foreach (var pattern in applied = patterns)
                {
                    Subscriber.Impose(session, pattern);
                }
            }

            return null;
        }
        catch (EngineException error)
        {
            return error.Refusal;
        }
    }
}
