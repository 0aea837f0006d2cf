using System.Globalization;
using Belfry.Engines;

namespace Belfry.Access;

/// <summary>For each revoked user, the time up to which their tokens are void; and for each revoked sign-in, how long it stays so.</summary>
internal sealed class Revocations(IEngine engine, TimeProvider time)
{
    private const string Set = "revocations";

    private long Now => time.GetUtcNow().ToUnixTimeMilliseconds();

    public ValueTask RevokeAsync(string userId) => engine.Records.PutAsync(Set, [new(userId, Write(Now))]);

    /// <summary>Also forgets the user's earlier ones that have run out, so that their set stays small.</summary>
    public async ValueTask RevokeSignInAsync(string userId, string signInId, TimeSpan keepFor)
    {
        var earlier = await engine.Records.ListAsync(SignInsOf(userId));
        if (earlier.Where(record => Read(record.Value) <= Now).Select(record => record.Key).ToList() is [_, ..] spent)
        {
            await engine.Records.RemoveAsync(SignInsOf(userId), spent);
        }

        await engine.Records.PutAsync(SignInsOf(userId), [new(signInId, Write(Now + (long)keepFor.TotalMilliseconds))]);
    }

    public async ValueTask<bool> IsRevokedAsync(Identity identity)
    {
        if (identity is not { UserId: { } userId, TokenFingerprint: not null })
        {
            return false;
        }

        if (identity.SignInId is { } signInId && await engine.Records.GetAsync(SignInsOf(userId), signInId) is { } until && Read(until) > Now)
        {
            return true;
        }

        // A token that does not say when it was issued cannot show that it is newer.
        return await engine.Records.GetAsync(Set, userId) is { } revokedAt && !(identity.IssuedAt?.ToUnixTimeMilliseconds() > Read(revokedAt));
    }

    private static string SignInsOf(string userId) => $"revoked-sign-ins:{userId}";

    private static string Write(long milliseconds) => milliseconds.ToString(CultureInfo.InvariantCulture);

    private static long Read(string milliseconds) => long.Parse(milliseconds, CultureInfo.InvariantCulture);
}
