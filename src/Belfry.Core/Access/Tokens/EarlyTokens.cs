using System.Globalization;
using Belfry.Engines;

namespace Belfry.Access;

/// <summary>When a token was first seen, and its <c>iat</c>, both in milliseconds.</summary>
internal readonly record struct Sighting(long SeenAt, long IssuedAt)
{
    /// <summary>How far the issuer's clock was ahead, at least.</summary>
    public long Lead => IssuedAt - SeenAt;

    /// <summary>Whether the token was there before this time, though it says that it was issued after it.</summary>
    public bool Spans(long time) => SeenAt <= time && time < IssuedAt;
}

/// <summary>
/// For each user, the tokens that were seen before their <c>iat</c>. Once that time has come, nothing else tells them from
/// new ones. They are known by their claims, since a signature can be written in more than one way.
/// </summary>
internal sealed class EarlyTokens(IRecordStore records)
{
    public static string KeyOf(Identity identity) => Secrets.Fingerprint(Convert.ToBase64String(identity.Claims!));

    public async ValueTask<Dictionary<string, Sighting>> ListAsync(string userId) =>
        (await records.ListAsync(SetOf(userId))).ToDictionary(record => record.Key, record => Read(record.Value));

    /// <summary>Keeps the earliest sighting. It also forgets the good tokens whose time has come, so that the set stays small.</summary>
    public async ValueTask NoteAsync(Identity identity, Sighting sighting, Func<Sighting, IEnumerable<Sighting>, bool> isVoid)
    {
        var (set, key, known) = (SetOf(identity.UserId!), KeyOf(identity), await ListAsync(identity.UserId!));
        if (known.TryGetValue(key, out var earlier) && earlier.SeenAt <= sighting.SeenAt)
        {
            return;
        }

        await records.PutEvenIfFullAsync(set, key, FormattableString.Invariant($"{sighting.SeenAt} {sighting.IssuedAt}"));
        var spent = known.Where(one => one.Value.IssuedAt < sighting.SeenAt && !isVoid(one.Value, known.Values)).Select(one => one.Key).ToList();
        if (spent.Count > 0)
        {
            await records.RemoveAsync(set, spent);
        }
    }

    private static string SetOf(string userId) => $"early-tokens:{userId}";

    private static Sighting Read(string stored)
    {
        var times = stored.Split(' ');
        return new(long.Parse(times[0], CultureInfo.InvariantCulture), long.Parse(times[1], CultureInfo.InvariantCulture));
    }
}
