using System.Globalization;
using Belfry.Engines;

namespace Belfry.Access;

/// <summary>For each revoked user, the time up to which their tokens are void; and for each revoked sign-in, how long it stays so.</summary>
internal sealed class Revocations(IRecordStore records, TimeProvider time)
{
    private const string Set = "revocations";

    // How far an issuer's clock may be ahead and still be taken at its word, in milliseconds.
    private const long Slack = 2000;

    // An iat further ahead than this is in another unit than seconds, and says no more than none.
    private static readonly TimeSpan s_furthestAhead = TimeSpan.FromDays(3650);

    private readonly EarlyTokens _early = new(records);

    private long Now => time.GetUtcNow().ToUnixTimeMilliseconds();

    /// <summary>A node whose clock is behind does not take back part of an earlier revocation.</summary>
    public async ValueTask RevokeAsync(string userId) =>
        await records.PutEvenIfFullAsync(Set, userId, Write(Math.Max(Now, await RevokedAtAsync(userId) ?? 0)));

    /// <summary>Has the user's revocation cover a token that was in use at the time, whatever its <c>iat</c> says.</summary>
    public async Task IncludeAsync(Identity identity)
    {
        if (IssuedAt(identity) is { } issuedAt && await RevokedAtAsync(identity.UserId!) is { } revokedAt && issuedAt > revokedAt)
        {
            await NoteAsync(identity, new(revokedAt, issuedAt), revokedAt);
        }
    }

    /// <summary>Remembers a token that comes before its <c>iat</c>, so that a revocation in between covers it.</summary>
    public async ValueTask NoteIfEarlyAsync(Identity identity)
    {
        var now = Now;
        if (IssuedAt(identity) is { } issuedAt && issuedAt > now + Slack)
        {
            // A full disk must not keep users out. If the engine is away, the check that follows says so.
            await NoteAsync(identity, new(now, issuedAt), await RevokedAtAsync(identity.UserId!)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    /// <summary>The <c>iat</c> for a token that this node issues now: after the user's revocation, even if another clock timed that.</summary>
    public async ValueTask<long> NextIssueTimeAsync(string userId) => Math.Max(Now, await RevokedAtAsync(userId) + 1 ?? 0);

    /// <summary>Also forgets the user's earlier ones that have run out, so that their set stays small.</summary>
    public async ValueTask RevokeSignInAsync(string userId, string signInId, TimeSpan keepFor)
    {
        var earlier = await records.ListAsync(SignInsOf(userId));
        if (earlier.Where(record => Read(record.Value) <= Now).Select(record => record.Key).ToList() is [_, ..] spent)
        {
            await records.RemoveAsync(SignInsOf(userId), spent);
        }

        await records.PutEvenIfFullAsync(SignInsOf(userId), signInId, Write(Now + (long)keepFor.TotalMilliseconds));
    }

    public async ValueTask<bool> IsRevokedAsync(Identity identity)
    {
        if (identity is not { UserId: { } userId, TokenFingerprint: not null })
        {
            return false;
        }

        if (identity.SignInId is { } signInId && await records.GetAsync(SignInsOf(userId), signInId) is { } until && Read(until) > Now)
        {
            return true;
        }

        if (await RevokedAtAsync(userId) is not { } revokedAt)
        {
            return false;
        }

        // A token that does not say when it was issued cannot show that it is newer.
        if (IssuedAt(identity) is not { } issuedAt || issuedAt <= revokedAt)
        {
            return true;
        }

        var early = await _early.ListAsync(userId);
        return early.TryGetValue(EarlyTokens.KeyOf(identity), out var sighting) && !IsNewer(sighting, revokedAt, early.Values);
    }

    // For a token from a clock that is ahead. One that first came after the revocation is believed once that is as long ago
    // as the clock is ahead; or at once if it follows a revoked token from the same clock, as that of a new sign-in does.
    private static bool IsNewer(Sighting token, long revokedAt, IEnumerable<Sighting> all) =>
        token.SeenAt > revokedAt
        && (token.Lead <= Slack + token.SeenAt - revokedAt
            || all.Any(old => old.Spans(revokedAt) && old.IssuedAt < token.IssuedAt && Math.Abs(old.Lead - token.Lead) <= Slack));

    private static string SignInsOf(string userId) => $"revoked-sign-ins:{userId}";

    private static string Write(long milliseconds) => milliseconds.ToString(CultureInfo.InvariantCulture);

    private static long Read(string milliseconds) => long.Parse(milliseconds, CultureInfo.InvariantCulture);

    private long? IssuedAt(Identity identity) =>
        identity is { UserId: not null, IssuedAt: { } at } && at - time.GetUtcNow() < s_furthestAhead ? at.ToUnixTimeMilliseconds() : null;

    private async Task NoteAsync(Identity identity, Sighting sighting, long? revokedAt) =>
        await _early.NoteAsync(identity, sighting, (token, all) => token.IssuedAt > revokedAt && !IsNewer(token, revokedAt.Value, all));

    private async ValueTask<long?> RevokedAtAsync(string userId) => await records.GetAsync(Set, userId) is { } stored ? Read(stored) : null;
}
