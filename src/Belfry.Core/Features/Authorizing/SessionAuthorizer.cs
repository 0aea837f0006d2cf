using Belfry.Access;
using Belfry.Engines;
using Belfry.Sessions;

namespace Belfry.Authorizing;

/// <summary>Lets sessions in, and keeps them in only for as long as their tokens hold.</summary>
internal sealed class SessionAuthorizer(
    SessionRegistry sessions, SubscriptionIndex index, NodeSubscriptions node, AccessPolicy access, Authenticator authenticator, TokenSecrets secrets,
    Revocations revocations, StandingSubscriptions standing, BackendCallback callback, ConnectionCaps caps, AlarmClock clock, TimeProvider time,
    IOrderLog? orders = null)
{
    private static readonly Refusal s_otherUser = Refusal.BadToken("is for another user than the session");

    private int _userChanges;

    /// <summary>Ends the subscriptions that rest on rules which the session's present identity does not meet.</summary>
    public void WithdrawDisallowed(Session session)
    {
        foreach (var subscription in session.Subscriptions())
        {
            if (subscription.RestsOnRules && !access.MayHear(session.Identity, subscription.Pattern))
            {
                session.Withdraw(subscription.Pattern);
            }
        }
    }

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

    /// <summary>Whether the callback, if there is one, lets an authenticated requester connect, and as whom.</summary>
    public async ValueTask<Authentication> AskBackendAsync(Requester who)
    {
        if (who.Caller.IsTrusted || !callback.Covers(CallbackEvent.Connect))
        {
            return new(who.Identity, null);
        }

        var verdict = await callback.AskAsync(CallbackEvent.Connect, who);
        return new(Amend(who.Identity, verdict), verdict.Refusal);
    }

    /// <summary>Opens a session for an authenticated requester that has passed the incoming hooks, or else ends it.</summary>
    public async ValueTask<Refusal?> OpenAsync(Session session, Requester who)
    {
        session.Identity = who.Identity;
        (session.Identity, var refusal) = await AskBackendAsync(who with { Session = session });

        refusal ??= await CatchUpForAsync(session) ?? await EnterAsync(session);
        if (refusal is null && session.Identity is { UserId: not null })
        {
            refusal = await ApplyUserStateAsync(session);
        }

        if (refusal is not null)
        {
            session.Close(SessionEnd.For(refusal));
        }

        return refusal?.Of(session.UserId);
    }

    /// <summary>Opens a session that another node has admitted.</summary>
    public async ValueTask<Refusal?> AdoptAsync(Session session) =>
        await EnterAsync(session) ?? (session.UserId is null ? null : await ApplyUserStateAsync(session));

    /// <summary>Applies the rotations, revocations and standing subscriptions that were made while this node was out of touch.</summary>
    public async Task CatchUpAsync()
    {
        await secrets.ReloadAsync();
        foreach (var session in sessions.Sessions.Where(session => session.Identity is not null))
        {
            session.Attached<SessionRegistration>()?.WatchExpiry();
            switch (session.UserId is null ? null : await ApplyUserStateAsync(session))
            {
                case { Code: 503 } unavailable:
                    throw new EngineException(unavailable.Text);
                case { } refusal:
                    session.Close(SessionEnd.For(refusal));
                    break;
            }
        }
    }

    /// <summary>Takes up the token or the host's user that came with a later request, if it is a new one.</summary>
    public async ValueTask<Refusal?> RenewAsync(Session session, Requester who)
    {
        var inExt = authenticator.TokenInExt(who);
        if (inExt is null ? !MayOutlast(who.Caller, session) : IsCurrent(inExt, session))
        {
            return null;
        }

        // While a new token cannot be judged the old one still holds, and the next connect tries again.
        var (identity, refusal) = await AuthenticateAsync(who);
        if (identity is null)
        {
            return inExt is null || refusal?.Code >= 500 ? null : refusal;
        }

        // A header, URL or cookie may keep an old token long after a newer one has replaced it, so it can only extend.
        var extends = identity.UserId == session.UserId && identity.ExpiresAt > session.Identity?.ExpiresAt;
        return inExt is not null || extends ? Renew(session, identity) : null;
    }

    /// <summary>Gives the session a newer identity of the same user, and ends the subscriptions that this no longer allows.</summary>
    public Refusal? Renew(Session session, Identity identity)
    {
        if (session.Identity is null || identity.UserId != session.UserId)
        {
            return s_otherUser;
        }

        session.Identity = identity;
        WithdrawDisallowed(session);
        session.Attached<SessionRegistration>()?.WatchExpiry();
        return null;
    }

    /// <summary>Called after storing a revocation or a standing subscription, and before looking for that user's sessions.</summary>
    public void NoteUserChange() => Interlocked.Increment(ref _userChanges);

    private static bool IsCurrent(string? token, Session session) =>
        token is not null && Secrets.Fingerprint(token) == session.Identity?.TokenFingerprint;

    // A socket's credentials never change, so they are looked at only as it takes the session over.
    private static bool MayOutlast(Caller caller, Session session) =>
        session.Identity?.ExpiresAt is not null && caller != session.Caller
        && caller.Credentials is { } credentials && !IsCurrent(credentials.Token ?? credentials.Cookie, session);

    private static Identity? Amend(Identity? identity, in Verdict verdict)
    {
        var amended = IsGiven(verdict.Change("user")) ? (identity ?? new Identity()).WithUser(verdict.Change("user")) : identity;
        return IsGiven(verdict.Change("info")) ? (amended ?? new Identity()) with { Info = verdict.Change("info").ToArray() } : amended;

        static bool IsGiven(ReadOnlySpan<byte> value) => !value.IsEmpty && !value.SequenceEqual("null"u8);
    }

    // Before the session is listed, so that no order that was given before it came can find it.
    private async ValueTask<Refusal?> CatchUpForAsync(Session session)
    {
        try
        {
            await (session.UserId is null || orders is null ? Task.CompletedTask : orders.CatchUpAsync());
            return null;
        }
        catch (EngineException error)
        {
            return error.Refusal;
        }
    }

    private async ValueTask<Refusal?> EnterAsync(Session session)
    {
        var place = caps.PlaceFor(session.Handler.OutlivesConnections ? Occupant.LastingSession : Occupant.Connection, session.Caller, session.UserId);
        if (place is not null && (caps.Take(place) ?? await caps.ShareAsync(place, session.UserId, session.IsMoving)) is { } full)
        {
            return full;
        }

        var registration = place is null && session.Identity is null
            ? null
            : session.Attach(new SessionRegistration(session, place, index, secrets, caps, clock, time));
        var refusal = sessions.Open(session);
        registration?.WatchExpiry();
        if (refusal is not null || session.End is not { } end)
        {
            return refusal;
        }

        // If it ended while its token or the backend was being waited for, it had neither of these to give up then.
        registration?.OnSessionEnded();
        sessions.Forget(session, end);
        if (end == SessionEnd.TokenExpired)
        {
            return Refusal.TokenExpired;
        }

        return end.Cause == EndCause.Refused ? new Refusal(403, "", end.Text) : new Refusal(503, "", "The session ended while it was being opened");
    }

    // The session is already listed under its user, so a change stored from now on will find it. One that was under way
    // may have missed it and also been missed by the read: then it is read again.
    private async ValueTask<Refusal?> ApplyUserStateAsync(Session session)
    {
        try
        {
            await node.ListenAsync(ChannelName.OfUser(session.UserId!));
            IReadOnlyList<string> applied = [.. session.Subscriptions().Where(one => one.IsStanding).Select(one => one.Pattern)];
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
                    await node.ImposeAsync(session, pattern, isStanding: true);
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
