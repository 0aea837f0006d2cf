using System.Globalization;
using Belfry.Engines;

namespace Belfry.Access;

/// <summary>For each revoked user, the time up to which their tokens are void.</summary>
internal sealed class Revocations(IEngine engine, TimeProvider time)
{
    private const string Set = "revocations";

    public ValueTask RevokeAsync(string userId) =>
        engine.Records.PutAsync(Set, [new(userId, time.GetUtcNow().ToUnixTimeMilliseconds().ToString(CultureInfo.InvariantCulture))]);

    /// <summary>A token that does not say when it was issued cannot show that it is newer.</summary>
    public async ValueTask<bool> IsRevokedAsync(Identity identity) =>
        identity is { UserId: { } userId, TokenFingerprint: not null } && await engine.Records.GetAsync(Set, userId) is { } revokedAt
        && !(identity.IssuedAt?.ToUnixTimeMilliseconds() > long.Parse(revokedAt, CultureInfo.InvariantCulture));
}
